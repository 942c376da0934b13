# Time to a relative error on one thread, against QuantLib's Sobol engine and plain Sobol points.

# The first size at which the peer's error is within the goal, and stays so at the next.
peer_time_to <- function(run, sizes, error) {
  last <- NULL
  for (size in sizes) {
    result <- run(size)
    if (result$error <= error && !is.null(last) && last$error <= error) break
    last <- c(result, size = size)
  }
  last
}

compare <- function(what, case, error, peer, at_most) {
  ours <- default_time_to(case, error, n_seeds = 6, n_threads = 1)
  report(what, ours$seconds / peer$seconds, at_most = signif(at_most, 3), note = sprintf(
    "Ours: error %.1e, %s. Peer: error %.1e in %.3g s on %d points.",
    ours$error, ours$note, peer$error, peer$seconds, peer$size
  ))
}

example_case <- function(problem) list(problem = problem, truth = problem$reference$y0)

has_quantlib <- function(python) {
  system2(python, c("-c", shQuote("import QuantLib")), stderr = FALSE) == 0
}
python <- Find(has_quantlib, Filter(file.exists, c(Sys.which("python3"), "/usr/bin/python3")))

quantlib <- function(model, steps, numbers, truth) {
  function(paths) {
    sizes <- format(c(paths, steps), scientific = FALSE)
    arguments <- c("bench/peer-quantlib.py", model, sizes, numbers)
    answer <- scan(text = system2(python, arguments, stdout = TRUE), quiet = TRUE)
    list(error = abs(answer[1] / truth - 1), seconds = answer[2])
  }
}

if (is.null(python)) {
  cat("QuantLib for Python is not installed.\n")
} else {
  call <- example_case(example_black_scholes(horizon = 120 / 360))
  run <- quantlib("call", 1, c(100, 100, 0.03, 0.04, 120 / 360, 0.2), call$truth)
  for (error in c(1e-4, 1e-5)) {
    peer <- peer_time_to(run, 2^(12:23) - 1, error)
    compare(sprintf("Call to %g, our time over QuantLib's", error), call, error, peer, 1 / 3)
  }
  heston <- example_case(example_heston(kappa = 1, xi = 0.6, horizon = 1))
  run <- quantlib("heston", 16, c(50, 50, 0.03, 0, 1, 0.04, 1, 0.04, 0.6, -0.7), heston$truth)
  peer <- peer_time_to(run, 2^(15:21) - 1, 2e-4)
  compare("Heston, Feller violated, to 2e-4, over QuantLib's", heston, 2e-4, peer, 1 / 3)
}

for (n in c(10, 100)) {
  x0 <- 100 + 15 * cos(seq_len(n))
  sigma <- 0.27 + 0.15 * sin(2 * seq_len(n))
  mean_log <- log(x0) + 0.03 - sigma^2 / 2
  exceeds <- Vectorize(function(s) 1 - prod(stats::plnorm(s, mean_log, sigma)))
  forward <- sde_gbm(x0, 0.03, sigma)
  case <- list(
    problem = fbsde_problem(forward, driver_linear(-0.03), payoff_max_call(120), 1),
    truth = exp(-0.03) * stats::integrate(exceeds, 120, Inf, rel.tol = 1e-10)$value
  )
  plain <- function(size) {
    over_seeds(function(seed) {
      points <- spacefillr::generate_sobol_owen_set(size, n, seed = seed)
      best <- log(120)
      for (j in seq_len(n)) best <- pmax(best, mean_log[j] + sigma[j] * stats::qnorm(points[, j]))
      exp(-0.03) * (mean(exp(best)) - 120)
    }, case$truth, 4)
  }
  # A peer that is still short of the error at the last size has its time understated.
  for (size in 2^(14:16)) {
    peer <- c(plain(size), size = size)
    if (peer$error <= 1e-4) break
  }
  what <- sprintf("Max call on %d unequal assets to 1e-4, over plain Sobol", n)
  compare(what, case, 1e-4, peer, 3)
}

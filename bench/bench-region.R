# One solve for a range of spots or of strikes, and intervals from fresh paths.

rate <- 0.03
benchop <- function(payoff, s = 100, driver = driver_linear(-rate), ...) {
  fbsde_problem(sde_gbm(s, rate, 0.15), driver, payoff, 1, ...)
}
call <- function(s, strike = 100) {
  d <- (log(s / strike) + rate) / 0.15 + 0.15 / 2
  s * pnorm(d) - strike * exp(-rate) * pnorm(d - 0.15)
}
# The premium for early exercise comes from a binomial tree, averaged over two counts of steps. The
# tree's tails are too thin for it to give the whole value.
american_put <- Vectorize(function(s) {
  premium <- mean(vapply(2000:2001, function(n) {
    up <- exp(0.15 / sqrt(n))
    p <- (exp(rate / n) - 1 / up) / (up - 1 / up)
    payoff <- pmax(100 - s * up^(-n:n), 0)
    u <- payoff[seq(1, 2 * n + 1, 2)]
    european <- exp(-rate) * sum(dbinom(0:n, n, p) * u)
    for (k in n:1) {
      u <- pmax(exp(-rate / n) * (p * u[-1] + (1 - p) * u[-k - 1]), payoff[n - k + 2 * seq_len(k)])
    }
    if (u == 100 - s) NA else u - european
  }, 0))
  if (is.na(premium)) 100 - s else premium + call(s) - s + 100 * exp(-rate)
})

cases <- list(
  call = list(value = call, make = function(s) benchop(payoff_call(100), s), n_seeds = 20),
  "American put" = list(
    value = american_put, n_seeds = 8,
    make = function(s) benchop(payoff_put(100), s, obstacle = payoff_put(100))
  )
)
spots <- seq(60, 160, 2.5)
far <- c(40, 70, 90, 110, 130, 160, 300)
for (name in names(cases)) {
  case <- cases[[name]]
  problem <- case$make(100)
  region <- list(lower = 60, upper = 160)
  # A solve's time varies with its seed, so both kinds get the same ones. Trees may be left for the
  # first prediction.
  errors <- NULL
  values <- case$value(spots)
  times <- Reduce(`+`, lapply(1:5, function(seed) {
    plain <- timed(fbsde_solve(problem, seed = seed))
    wide <- timed(fbsde_solve(problem, seed = seed, region = region))
    found <- timed(predict(wide$value, 0, spots))
    errors <<- c(errors, found$value$y - values)
    c(
      plain = plain$seconds, region = wide$seconds,
      plain_used = plain$seconds + timed(predict(plain$value, 0.5))$seconds,
      region_used = wide$seconds + found$seconds
    )
  })) / 5
  worst <- max(abs(errors)) / case$value(100)
  report(paste("Worst error over a region,", name), worst, at_most = 2e-3)
  report("  time over a solve", times[[2]] / times[[1]], at_most = 3, note = show_times(times))
  report("  the same, each with its first prediction", times[[4]] / times[[3]], at_most = 3)

  truth <- case$value(far)
  runs <- lapply(seq_len(case$n_seeds), function(seed) {
    fit <- fbsde_solve(problem, seed = seed)
    timed(suppressWarnings(predict(fit, 0, far, interval = TRUE)))
  })
  # The slack is the error of the true values.
  slack <- if (name == "call") 1e-9 else 1e-4 * pmin(truth, 1) + 1e-12
  covers <- sapply(runs, function(run) {
    run$value$lower - slack <= truth & truth <= run$value$upper + slack
  })
  by_spot <- toString(paste0(far, ": ", rowMeans(covers)))
  report(paste("Coverage of intervals,", name), mean(covers), at_least = 0.9, note = by_spot)
  apart <- timed(lapply(far, function(s) suppressWarnings(fbsde_solve(case$make(s), seed = 1))))
  report("  time over solves started there", runs[[1]]$seconds / apart$seconds, at_most = 1)
}

times <- c(1:9 / 10, 91:99 / 100)
errors <- sapply(1:5, function(seed) {
  fit <- fbsde_solve(benchop(payoff_call(100)), seed = seed)
  vapply(times, function(t) {
    s <- 100 * exp((rate - 0.15^2 / 2) * t + 0.15 * sqrt(t) * qnorm(1:199 / 200))
    d <- (log(s / 100) + (rate + 0.15^2 / 2) * (1 - t)) / (0.15 * sqrt(1 - t))
    max(abs(fbsde_gradient(fit, t, s) - pnorm(d)))
  }, 0)
})
report("Worst error of a call's delta, up to t = 0.99", max(errors), at_most = 0.02)

strikes <- seq(80, 118, 2)
names(strikes) <- paste0("K", strikes)
ladder <- benchop(function(x) pmax(outer(x[, 1], strikes, "-"), 0))
single <- benchop(function(x) pmax(x[, 1] - 100, 0))
times <- seconds(
  ladder = for (seed in 1:10) fbsde_solve(ladder, seed = seed),
  single = for (seed in 1:10) fbsde_solve(single, seed = seed)
) / 10
report("Twenty strikes over one", times[[1]] / times[[2]], at_most = 5, note = show_times(times))
errors <- fbsde_solve(ladder, seed = 1)$y0 / call(100, strikes) - 1
report("  worst relative error", max(abs(errors)))

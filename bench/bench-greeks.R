# The errors of Greeks and exposures, and the time of all the Greeks of 100 assets.

source("tests/testthat/helper-known-jumps.R", local = TRUE)

rate <- 0.03
benchop <- function(s, payoff, ..., intensity = 0) {
  share <- sde_gbm(s, rate, 0.15)
  if (intensity > 0) share <- sde_jumps(share, intensity, jump_lognormal(-0.9, 0.45))
  fbsde_problem(share, driver_linear(-rate), payoff, 1, ...)
}

# Values as functions of the spot, the volatility and the time left.
chance <- function(s, strike, sigma, left, sign = -1) {
  pnorm((log(s / strike) + (rate + sign * sigma^2 / 2) * left) / (sigma * sqrt(left)))
}
digital <- function(s, sigma, left, strike = 100) exp(-rate * left) * chance(s, strike, sigma, left)
call <- function(s, sigma, left, strike = 100) {
  s * chance(s, strike, sigma, left, 1) - strike * digital(s, sigma, left, strike)
}
up_and_out <- function(s, sigma, left) {
  capped <- function(s) {
    call(s, sigma, left) - call(s, sigma, left, 125) - 25 * digital(s, sigma, left, 125)
  }
  capped(s) - (125 / s)^(2 * rate / sigma^2 - 1) * capped(125^2 / s)
}
merton_call <- Vectorize(function(s, sigma, left) {
  merton_price(s, 100, rate, sigma, left, 0.1, -0.9, 0.45)
})
# Explicit finite differences, with the same grid for every volatility, and extrapolated from two.
american_put <- function(s, sigma, left) {
  on_grid <- function(n_nodes) {
    h <- 0.8 / n_nodes
    spots <- 100 * exp(h * (-n_nodes:n_nodes))
    n_steps <- n_nodes^2 / 20
    u <- payoff <- pmax(100 - spots, 0)
    i <- 2:(2 * n_nodes)
    for (step in seq_len(n_steps)) {
      change <- sigma^2 / 2 * (u[i + 1] + u[i - 1] - 2 * u[i]) / h^2 +
        (rate - sigma^2 / 2) * (u[i + 1] - u[i - 1]) / (2 * h) - rate * u[i]
      u[i] <- pmax(u[i] + change * left / n_steps, payoff[i])
    }
    stats::splinefun(spots, u)(s)
  }
  (4 * on_grid(800) - on_grid(400)) / 3
}

true_greeks <- function(value, s) {
  around <- matrix(value(c(s - 0.1, s, s + 0.1), 0.15, 1), length(s))
  cbind(
    delta = (around[, 3] - around[, 1]) / 0.2, gamma = c(around %*% c(1, -2, 1)) / 0.01,
    vega = (value(s, 0.1505, 1) - value(s, 0.1495, 1)) / 0.001,
    theta = (value(s, 0.15, 0.999) - value(s, 0.15, 1.001)) / 0.002
  )
}

spots <- c(90, 100, 110)
loose <- c(0.01, 0.03, 0.01, NA)
cases <- list(
  call = list(call, c(5e-4, 5e-3, 2e-3, 2e-3), payoff_call(100)),
  "Merton call" = list(merton_call, rep(NA, 4), payoff_call(100), intensity = 0.1),
  digital = list(digital, loose, payoff_digital(100)),
  "American put" = list(american_put, loose, payoff_put(100), obstacle = payoff_put(100)),
  "up-and-out" = list(
    up_and_out, loose, payoff_call(100),
    boundary = boundary_absorbing(upper = 125)
  )
)
for (name in names(cases)) {
  case <- cases[[name]]
  truth <- t(true_greeks(case[[1]], spots))
  runs <- expand.grid(spot = seq_along(spots), seed = seq_len(if (name == "call") 20 else 4))
  tables <- Map(function(s, seed) {
    fbsde_greeks(fbsde_solve(do.call(benchop, c(s, case[-(1:2)])), seed = seed))
  }, spots[runs$spot], runs$seed)
  truth <- truth[, runs$spot]
  errors <- sapply(tables, `[[`, "estimate") - truth
  scores <- errors / sapply(tables, `[[`, "std_error")
  for (k in 1:4) {
    report(
      paste0("Worst relative error of ", rownames(truth)[k], ", ", name),
      max(abs(errors / truth)[k, ]),
      at_most = case[[2]][k]
    )
  }
  note <- paste("their root mean squares:", toString(round(sqrt(rowMeans(scores^2)), 1)))
  report("  share within two standard errors", mean(abs(scores) <= 2), at_least = 0.9, note = note)
}

solve <- timed(fbsde_solve(example_rainbow(100), seed = 1))
greeks <- timed(fbsde_greeks(solve$value))
deltas <- greeks$value$estimate[greeks$value$greek == "delta"]
report("Worst relative error of 100 deltas", max(abs(deltas / (0.233991 / 20) - 1)), at_most = 0.02)
report("All Greeks of 100 assets over one solve", greeks$seconds / solve$seconds, at_most = 5)

times <- 1:10 / 10
exposure_of <- function(payoff) fbsde_exposure(fbsde_solve(benchop(100, payoff), seed = 1), times)
truths <- list(
  forward = exp(rate * times) * call(100, 0.15, times, 100 * exp(-rate * (1 - times))),
  call = exp(rate * times) * call(100, 0.15, 1)
)
found <- list(forward = exposure_of(function(x) x[, 1] - 100), call = exposure_of(payoff_call(100)))
for (name in names(truths)) {
  error <- max(abs(found[[name]]$positive / truths[[name]] - 1))
  report(paste("Worst relative error of the exposure,", name), error, at_most = 0.005)
}

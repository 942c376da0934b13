# Coefficients that change in time, from the typed function to Y0.

spell <- function(t, from, length) t >= from & t < from + length

# With a source that adds up to `total`, Y0 is `total + exp(-span / 2)`.
heated <- function(source, horizon, ...) {
  fbsde_problem(sde_brownian(), function(t, x, y, z) source(t), cos, horizon, ...)
}
month <- function(t) 12 * (t >= 2 & t < 2 + 1 / 12)

local_call <- function(sigma, horizon = 1, ...) {
  forward <- sde_custom(100, 0, function(t, x) x * sigma(t))
  fbsde_problem(forward, driver_linear(), payoff_call(100), horizon, ...)
}
earnings <- function(t) ifelse(t >= .3 & t < .3 + 1 / 252, 1.5, .2)
earnings_price <- lognormal_call(100, 100, (251 * 0.2^2 + 1.5^2) / 252)

discounted <- function(rate, horizon) {
  fbsde_problem(sde_brownian(), function(t, x, y, z) -rate(t) * y, function(x) 1 + x, horizon)
}

# The drift and the driver both read the clock, so that one that ran from 0 would show.
late <- function() {
  forward <- sde_custom(1, function(t, x) t, 0.5)
  fbsde_problem(forward, function(t, x, y, z) -0.2 * t * y, function(x) x^2, 3, start = 2)
}
late_value <- exp(-0.5) * (3.5^2 + 0.25)

# Y does not depend on the state, and y' = 12 y^2 during the spell.
quadratic_spell <- function() {
  fbsde_problem(sde_brownian(), function(t, x, y, z) -month(t) * y^2, 1, 5)
}

cases <- list(
  "a month's source" = solves(heated(month, 5), 1 + exp(-2.5), 1e-3),
  "a month's source, by theta" = solves(heated(month, 5), 1 + exp(-2.5), 0.02, method_theta()),
  "a month's source, by Picard" = says(solve_by(heated(month, 5), method_picard(3)), "can miss"),
  "an earnings day" = solves(local_call(earnings), earnings_price, 0.01),
  "an earnings day on a daily grid" = solves(
    local_call(earnings), earnings_price, 0.05,
    times = 0:252 / 252
  ),
  "an earnings day, by theta" = solves(local_call(earnings), earnings_price, 0.15, method_theta()),
  "an earnings day, by Picard" = says(solve_by(local_call(earnings), method_picard(2)), "can miss"),
  "one day's source in ten years" = solves(
    heated(function(t) 365 * spell(t, 7.123, 1 / 365), 10), 1 + exp(-5), 1e-3
  ),
  "one day's volatility in ten years" = solves(
    local_call(function(t) 0.1 + 2.9 * spell(t, 6.54, 1 / 365), 10),
    lognormal_call(100, 100, 0.1 + (9 - 0.01) / 365), 0.02
  ),
  "one day in ten years, in a function that runs in R" = solves(
    heated(function(t) dunif(t, 7.123, 7.123 + 1 / 365) * besselJ(0 * t, 0), 10),
    1 + exp(-5), 2e-3
  ),
  "a step function" = solves(
    discounted(stepfun(c(0.7, 0.72, 2.1), c(0.02, 5, 0.04, 0.1)), 3),
    exp(-(0.014 + 0.1 + 1.38 * 0.04 + 0.09)), 5e-4
  ),
  "a linear curve with a spike" = solves(
    discounted(approxfun(c(0, 1.3, 1.31, 1.32, 4), c(0.03, 0.03, 20.03, 0.03, 0.03)), 4),
    exp(-0.32), 5e-4
  ),
  "a constant curve of volatilities" = solves(
    local_call(approxfun(c(0, 0.41, 0.42), c(0.2, 1, 0.3), "constant", rule = 2)),
    lognormal_call(100, 100, 0.41 * 0.04 + 0.01 + 0.58 * 0.09), 0.01
  ),
  "seasons that repeat with the steps" = solves(
    heated(function(t) cos(2 * pi * t)^2, 16), 8 + exp(-8), 5e-3
  ),
  "monthly seasons in a volatility" = solves(
    local_call(function(t) 0.2 + 0.15 * cos(2 * pi * 12 * t)),
    lognormal_call(100, 100, 0.04 + 0.15^2 / 2), 0.05
  ),
  "declared breaks around a spell too short for any scan" = solves(
    heated(function(t) 1e6 * spell(t, 0.4321, 1e-6), 1, breaks = 0.4321 + c(0, 1e-6)),
    1 + exp(-0.5), 1e-3
  ),
  "a later start" = solves(late(), late_value, 2e-3),
  "a later start, by theta" = solves(late(), late_value, 0.04, method_theta(), n_steps = 64),
  "a later start, by Picard" = gives(
    solve_by(late(), method_picard(5), n_steps = 64, n_paths = 2e5), late_value, 0.15
  ),
  "a start below zero" = solves(heated(month, 2.5, start = -1), 1 + exp(-1.75), 1e-3),
  "a start within a spell" = solves(
    heated(month, 3, start = 2 + 1 / 24), 0.5 + exp(-23 / 48), 1e-3
  ),
  "a spell of a square of Y" = solves(quadratic_spell(), 0.5, 1e-3),
  "a spell of a square of Y, by theta" = solves(
    quadratic_spell(), 0.5, 0.002, method_theta(),
    n_steps = 64
  ),
  # Y is x plus a function of time, so Z is 1.
  "a spell of a square of Z" = gives(
    solve_by(fbsde_problem(sde_brownian(), function(t, z) month(t) * z^2 / 2, identity, 5)),
    0.5, 1e-3
  )
)

for (name in names(cases)) {
  test_that(paste("Y0 is right with", name), {
    expect_case(cases[[name]])
  })
}

test_that("the bounds of an American put hold its price", {
  put <- payoff_put(40)
  problem <- fbsde_problem(sde_gbm(36, 0.06, 0.2), driver_linear(y = -0.06), put, 1, obstacle = put)
  fit <- expect_silent(solve_to(problem, 0.005))
  expect_lte(fit$bounds$lower, 4.486674)
  expect_gte(fit$bounds$upper, 4.486674)
})

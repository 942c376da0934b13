heston_with <- function(v0 = 0.04) sde_heston(100, v0, 0.05, 2, 0.04, 0.3, -0.7)

test_that("percentages and days get a warning", {
  expect_units <- function(regexp, ...) {
    expect_warning(problem_with(...), regexp, class = "treebsde_warning_units")
  }
  expect_units("sigma", forward = sde_gbm(100, 0.05, 20))
  expect_units("mu", forward = sde_gbm(100, 5, 0.2))
  expect_units("diffusion", forward = sde_custom(100, 0, function(x) 20 * x))
  expect_units("v0", forward = heston_with(4), terminal = payoff_call(100))
  expect_units("driver", driver_linear(y = -5))
  expect_units("driver", function(y) -2 * y)
  expect_units("driver", driver_two_rates(0.04, 0.06, 0.05, 20))
  for (days in c(90, 252, 365)) expect_units("days", horizon = days)
})

test_that("unusual but sound sizes get none", {
  expect_silent(problem_with(forward = sde_gbm(100, 0.05, 1.5)))
  expect_silent(problem_with(forward = sde_gbm(100, 0.05, 3), horizon = 1 / 252))
  expect_silent(problem_with(horizon = 50))
  expect_silent(problem_with(start = 2020, horizon = 2021))
  expect_silent(problem_with(0, forward = sde_gbm(100, 0, 0.012), horizon = 252))
  expect_silent(problem_with(function(y) -50 * y, forward = sde_brownian(sigma = 20)))
  expect_silent(problem_with(function(x, y) -0.05 * y + 500 * pmax(100 - x[, 1] - y, 0)))
  expect_silent(problem_with(forward = sde_custom(100, function(x) 5 * (100 - x), 20)))
})

test_that("a payoff that takes Heston's variance for the price gets a warning", {
  pose <- function(terminal) problem_with(terminal = terminal, forward = heston_with())
  slips <- list(
    function(x) pmax(x[, 1] - 100, 0), function(x) pmax(100 - x[, 1], 0), payoff_put(100, asset = 1)
  )
  for (slip in slips) expect_warning(pose(slip), class = "treebsde_warning_variance")
  sound <- list(
    function(x) x[, "v"], function(x) pmax(x[, 1] - 0.04, 0), function(x) x[, 1] * x[, 2], 1,
    function(x) pmax(x[, 2] - 100, 0), payoff_call(100), payoff_call(0, asset = "v")
  )
  for (terminal in sound) expect_silent(pose(terminal))
})

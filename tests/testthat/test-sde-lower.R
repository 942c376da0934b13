test_that("a CEV put has an error of first order", {
  forward <- sde_custom(2.1, 0, function(t, x) 1.75 * x^0.23, lower = 0)
  values <- vapply(c(32, 64), function(n_steps) {
    stepped_mean(forward, function(x) pmax(2.3 - x, 0), 1, n_steps, 20)
  }, 0)
  # From the noncentral chi-squared formula.
  expect_equal(2 * values[2] - values[1], 0.9227957, tolerance = 5e-5)
})

test_that("the state stays at its bound unless the drift lifts it, and keeps its mean", {
  root <- function(t, x) sqrt(x + 1)
  x <- simulate(sde_custom(-0.7, 0, root, lower = -1), 2e4, 1, n_steps = 10)$x[, , 1]
  expect_identical(min(x), -1)
  expect_true(all(x[x[, 6] == -1, 11] == -1))
  expect_mean(cbind(x[, 11]), -0.7)
  x <- simulate(sde_custom(-1, 0.1, root, lower = -1), 2e4, 1, n_steps = 10)$x[, , 1]
  expect_mean(cbind(x[, 11]), -0.9)
})

test_that("bounds are given for all, for each or by name", {
  bounds <- function(lower) sde_custom(c(s = 1, v = 1), 0, 1, lower = lower)$lower
  expect_identical(bounds(0L), c(0, 0))
  expect_identical(bounds(c(v = 0)), c(-Inf, 0))
  expect_identical(bounds(c(v = 0, s = -Inf)), c(-Inf, 0))
  expect_null(bounds(-Inf))
  expect_refusal(bounds(c(w = 0)), "names of `lower`")
  expect_refusal(bounds(c(0, 0, 0)), "`lower`")
  expect_refusal(bounds(NA), "`lower`")
  expect_refusal(bounds(2), "`x0` must not be below")
})

test_that("a price with a bound stays exact, and a coefficient is read at the bound below it", {
  paths <- function(forward) simulate(forward, 10, 1, n_steps = 3)
  expect_equal(paths(sde_custom(1, 0, function(t, x) x, lower = 0)), paths(sde_gbm(1, 0, 1)))
  forward <- sde_custom(1, function(t, x) sqrt(x), 1, lower = 0.25)
  expect_equal(evaluate_drift(forward, 0, cbind(c(-1, 4))), cbind(c(0.5, 2)))
})

test_that("the root of a negative state points to the bound", {
  forward <- sde_custom(0.04, function(t, x) 0.04 - x, function(t, x) suppressWarnings(sqrt(x)))
  expect_refusal(simulate(forward, 100, 1), "lower = 0.*sde_cir")
})

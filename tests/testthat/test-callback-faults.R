# These tests are of functions that run in R.
withr::local_options(treebsde.translate = FALSE)

# A process whose drift turns into `fault` once the probes are past, on a worker thread's block.
simulate_with_fault <- function(fault, nsim = 5000) {
  drift <- function(t, x) if (t == 0.3) fault(x) else 0 * x
  simulate(sde_custom(c(a = 1, b = 2), drift, 1), nsim, 1, times = c(0, 0.3, 1), n_threads = 2)
}

test_that("a result that is not finite is reported with its function, time and state", {
  for (value in list(NA, NaN, Inf, -Inf, NA_integer_)) {
    pattern <- paste0("`drift` returned ", value, " at t = 0.3.*x = \\(a: ")
    expect_refusal(simulate_with_fault(function(x) ifelse(x > 3, value, 0L)), pattern, "callback")
  }
  problem <- problem_with(function(t, x, y, z) 1 / y - y^3)
  expect_refusal(
    evaluate_driver(problem, 0.25, cbind(7:8), 1:0, 5:6), "`driver`.*0.25.*x = 8, y = 0, z = 6"
  )
  expect_refusal(evaluate_driver(problem, 0, cbind(1), 1e200, 0), "n_steps", "diverged")
  expect_refusal(problem_with(terminal = function(x) NA), "`terminal` returned NA")
  expect_refusal(problem_with(terminal = log, forward = sde_brownian()), "NaN at the horizon")
})

test_that("an error inside a callback keeps its message, and R stays usable", {
  error <- expect_refusal(
    simulate_with_fault(function(x) stop("no {rate} today")), "`drift` failed at t = 0.3"
  )
  expect_identical(conditionMessage(error$parent), "no {rate} today")
  expect_refusal(problem_with(function(t, x, y, z) stop("my words")), "`driver`.*my words")
  expect_length(simulate_with_fault(identity), 3)
})

test_that("warnings and jumps pass through the core", {
  warn <- function(x) {
    warning("take care")
    x
  }
  expect_warning(simulate_with_fault(warn, nsim = 10), "take care")
  expect_identical(tryCatch(simulate_with_fault(warn), warning = conditionMessage), "take care")
})

test_that("a slip that the probes missed is still not recycled", {
  expect_refusal(simulate_with_fault(function(x) max(x - 3, 0)), "one path")
  expect_refusal(simulate_with_fault(colMeans), "one path")
  expect_refusal(simulate_with_fault(function(x) x[-1, ]), "paths x 2 matrix")
  expect_refusal(simulate_with_fault(t, nsim = 2), "transposed")
})

test_that("a result of the wrong type or shape is described", {
  for (value in list(NULL, "1", list(1), 1:3, numeric(), factor(1), 1i, quote(x), sum, diag(3))) {
    expect_refusal(problem_with(terminal = function(x) value), "`terminal` must return", "callback")
  }
  expect_refusal(problem_with(terminal = function(x) c(x, x)), "length 14")
  expect_refusal(problem_with(function(t, x, y, z) y * z, n = 3), "`driver`.*7 x 3.*rowSums")
  expect_refusal(problem_with(terminal_z = function(x) x[, 1], n = 2), "paths x 2 matrix")
})

test_that("a transposed result is caught whatever the dimension", {
  for (n in c(1, 2, 7, 8)) {
    expect_refusal(problem_with(terminal = function(x) t(x), n = n), "transposed")
    expect_refusal(problem_with(features = function(t, x) t(x), n = n), "transposed")
    expect_refusal(sde_custom(rep(1, n), function(t, x) t(x), 1), "transposed")
  }
  expect_refusal(sde_custom(1:2, 0, matrix(1, 3, 2), noise_dim = 3), "transposed")
  expect_refusal(sde_custom(1:2, 0, function(t, x) array(1, c(2, 3, nrow(x))), 3), "transposed")
})

test_that("neither threads nor kept groups change the result", {
  essence <- function(...) solve_theta(...)[c("y0", "z0", "std_error", "z0_std_error")]
  for (n_paths in c(700, 2500)) {
    one <- essence(example_rainbow(4), 4, n_paths, n_threads = 1)
    expect_identical(essence(example_rainbow(4), 4, n_paths, keep_groups = 0), one)
  }
  many_groups <- function(...) essence(example_heston(), 3, 9001, group_size = 20, ...)
  expect_identical(many_groups(n_threads = 1), many_groups(keep_groups = 3))
  with_rule <- function(...) solve_theta(put_with_exercise(dates = 1:4 / 4), 4, 3000, ...)$model
  expect_identical(with_rule(n_threads = 1), with_rule())
})

test_that("the standard error matches the spread of runs, with one group or unequal ones", {
  for (group_size in c(Inf, 70)) {
    fits <- lapply(1:100, function(seed) {
      solve_theta(example_black_scholes(), 3, 600, group_size = group_size, seed = seed)
    })
    field <- function(name) vapply(fits, `[[`, 0, name)
    expect_equal(sqrt(mean(field("std_error")^2)) / sd(field("y0")), 1, tolerance = 0.25)
    expect_equal(sqrt(mean(field("z0_std_error")^2)) / sd(field("z0")), 1, tolerance = 0.25)
  }
})

test_that("groups are weighted by their sizes", {
  problem <- fbsde_problem(sde_brownian(), driver_linear(), payoff_sine(), 1)
  sizes <- c(10, 20, 70)
  means <- c(1, 2, 4)
  tally <- add_groups(new_tally(problem), rbind(means, 0, 0, 0), sizes)
  pooled <- pool_groups(problem, theta_scheme(method_theta(), c(0, 1), 1), tally)
  weighted <- summary(lm(means ~ 1, weights = sizes))
  expect_equal(pooled$values[1], weighted$coefficients[1])
  expect_equal(pooled$path_sd[1], weighted$sigma)
})

test_that("a handful of paths or one step still gives a result", {
  for (n_paths in c(1, 2, 11)) {
    for (prune in c("none", "test", "cv")) {
      fit <- solve_theta(example_sine(), 2, n_paths, min_leaf = "cv", prune = prune)
      expect_true(fit$n_paths == n_paths && fit$std_error > 0)
    }
  }
  expect_equal(solve_theta(example_sine(), 1, 1001, min_leaf = "cv")$n_paths, 1001)
})

test_that("a tolerance adds groups until the interval is narrow enough", {
  solve <- function(tolerance, ...) {
    fbsde_solve(example_black_scholes(), method_theta(), 2, tolerance = tolerance, seed = 1, ...)
  }
  loose <- solve(1, n_threads = 2)
  tight <- solve(0.02, n_threads = 2)
  expect_equal(loose$n_paths, 1e4)
  expect_lte(diff(c(confint(tight))) / 2, 0.02)
  expect_gt(diff(c(confint(tight))) / 2, 0.01)
  expect_identical(solve(0.02, n_threads = 1)$y0, tight$y0)
  expect_output(print(tight), "bias")
  expect_error(
    fbsde_solve(example_sine(), method_theta(group_size = Inf), tolerance = 1), "group_size",
    class = "treebsde_error_argument"
  )
})

test_that("noisy Z in a nonlinear driver warns, until the leaves are large enough", {
  problem <- example_two_rates(1)
  expect_warning(noisy <- solve_theta(problem, 10, 2e4), class = "treebsde_warning_noisy_z")
  expect_gt(noisy$y0, 1.01 * problem$reference$y0)
  mended <- expect_silent(solve_theta(problem, 10, 5e4, group_size = 1e4, min_leaf = "cv"))
  expect_close(mended$y0, problem$reference$y0, mended$std_error, bias = 0.02)
})

test_that("a time limit returns the groups so far, with a warning", {
  for (setting in list(list(tolerance = 1e-9), list(n_paths = 1e12))) {
    args <- c(list(example_sine(), method_theta(), 2, time_limit = 1e-6, seed = 1), setting)
    expect_warning(fit <- do.call(fbsde_solve, args), class = "treebsde_warning_time_limit")
    expect_lt(fit$n_paths, 1e9)
    expect_close(fit$y0, 0.012, fit$std_error)
  }
})

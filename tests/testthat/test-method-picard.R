expect_near <- function(fit, y0, z0, bias = 0) {
  expect_lt(max(abs(fit$y0 - y0) - 4 * fit$std_error), bias)
  expect_lt(max(abs(fit$z0 - z0) - 4 * fit$z0_std_error), bias)
}

test_that("drivers that depend on Z converge to their closed forms", {
  fit <- fbsde_solve(example_sine(), method_picard(4), n_paths = 2e5, seed = 1)
  expect_near(fit, 0, 1, bias = 1e-3)
  expect_lt(fit$std_error, 0.01)
  fit <- fbsde_solve(example_black_scholes(), method_picard(4), n_paths = 2e5, seed = 1)
  expect_near(fit, 4.3671389, 10.0950059, bias = 1e-3)
  fit <- fbsde_solve(example_rainbow(10), method_picard(4), n_paths = 5e4, seed = 1)
  expect_near(fit, 10.4769036, rep(2.200047, 10), bias = 1e-3)
})

test_that("iterate k of y' = -y is the Taylor polynomial of degree k", {
  problem <- fbsde_problem(sde_brownian(), function(t, x, y, z) y, function(x) 1, horizon = 1)
  for (k in 1:4) {
    expect_equal(fbsde_solve(problem, method_picard(k), seed = 1)$y0, sum(1 / factorial(0:k)))
  }
})

test_that("a system with m = 2 and d = 2 keeps the layout of Z", {
  # u = exp((T - t) A) (x1 + 2 x2, 3 x1), where A turns the plane.
  problem <- fbsde_problem(
    sde_brownian(2, x0 = c(1, -1)),
    driver = function(t, x, y, z) cbind(y[, 2], -y[, 1]),
    terminal = function(x) cbind(x[, 1] + 2 * x[, 2], 3 * x[, 1]), horizon = 0.4
  )
  z0 <- rbind(c(cos(0.4), sin(0.4)), c(-sin(0.4), cos(0.4))) %*% rbind(c(1, 2), c(3, 0))
  fit <- fbsde_solve(problem, method_picard(4), n_paths = 5e4, seed = 1)
  expect_near(fit, z0 %*% c(1, -1), z0, bias = 1e-3)
  expect_lt(max(fit$z0_std_error), 0.1)
})

test_that("processes without exact steps work, with n != d", {
  # One noise drives both coordinates. The driver's Z adds a drift of b / 2.
  problem <- fbsde_problem(
    sde_custom(c(1, 2), function(t, x) 0 * x, function(t, x) matrix(c(1, 0.5)), noise_dim = 1),
    driver = function(t, x, y, z) z[, 1] / 2, terminal = function(x) x[, 1] + 2 * x[, 2],
    horizon = 0.5
  )
  fit <- fbsde_solve(problem, method_picard(3), n_steps = 4, n_paths = 5e4, seed = 1)
  expect_near(fit, 5.5, 2)
  fit <- fbsde_solve(example_heston(), method_picard(3), n_paths = 1e5, seed = 1)
  expect_near(fit, 3.1824269, c(-3.67260, 4.20139), bias = 2e-3)
  expect_identical(fit$n_steps, 20L)
})

test_that("the standard error is the spread between seeds", {
  problem <- example_black_scholes()
  fits <- lapply(1:200, function(seed) fbsde_solve(problem, method_picard(4), seed = seed))
  spread <- stats::sd(vapply(fits, `[[`, 0, "y0"))
  expect_equal(sqrt(mean(vapply(fits, `[[`, 0, "std_error")^2)), spread, tolerance = 0.2)
  expect_gt(fbsde_solve(problem, method_picard(1), seed = 1)$std_error, 0)
})

test_that("one seed gives one result on any number of threads, with or without progress", {
  solve <- function(problem, n_threads) {
    fbsde_solve(problem, method_picard(5), seed = 3, n_threads = n_threads)[c("y0", "z0", "df")]
  }
  native <- example_two_rates(100)
  alone <- solve(native, 1)
  expect_identical(solve(native, 2), alone)
  typed <- fbsde_problem(
    sde_brownian(20), function(t, x, y, z) -rowMeans(z) - y, function(x) cos(x[, 1]), 0.5
  )
  expect_identical(solve(typed, 2), solve(typed, 1))
  rlang::local_interactive()
  expect_identical(suppressMessages(solve(native, 2)), alone)
})

test_that("a run of days is refused at once", {
  problem <- example_rainbow(100)
  expect_error(fbsde_solve(problem, method_picard(11)), "days|years", class = "treebsde_error_cost")
  expect_error(fbsde_solve(problem, method_picard(100)), "years", class = "treebsde_error_cost")
  expect_error(fbsde_solve(problem, method_picard(8), time_limit = 1), "The limit is")
})

test_that("it says what it cannot do", {
  problem <- example_black_scholes()
  american <- fbsde_problem(
    problem$forward, problem$driver, problem$terminal, problem$horizon,
    obstacle = function(t, x) pmax(x[, 1] - 100, 0)
  )
  unsupported <- "treebsde_error_unsupported"
  expect_error(fbsde_solve(american, method_picard(2)), "obstacle", class = unsupported)
  expect_error(fbsde_solve(problem, method_picard(2), tolerance = 1), "bias", class = unsupported)
  expect_error(fbsde_solve(problem, method_picard(2), times = 0.33), "times", class = unsupported)
  expect_error(predict(fbsde_solve(problem, method_picard(2)), 0.1, 100), class = unsupported)
  expect_error(method_picard(0), "iterations", class = "treebsde_error")
})

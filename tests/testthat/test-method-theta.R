test_that("a solve is the scheme as written, on the paths that it drew", {
  times <- c(0, 0.1, 0.25, 0.3, 0.5)
  states <- list()
  f <- function(y, z) cbind(sin(y[, 2]) + z[, 1, 2] / 4, y[, 1] - abs(z[, 2, 1]) / 2)
  g <- function(x) cbind(x[, 1]^2, x[, 1] * x[, 2])
  g_z <- function(x) array(c(2 * x[, 1], x[, 2], 0 * x[, 1], x[, 1]), c(nrow(x), 2, 2))
  problem <- fbsde_problem(sde_brownian(2), function(t, x, y, z) {
    if (nrow(x) == 501) states[[format(t)]] <<- x
    f(y, z)
  }, g, 0.5, terminal_z = g_z)

  for (theta in list(c(0.5, 1, 0.5), c(0.3, 0.7, 0.8), c(1, 1, 0))) {
    fit <- suppressWarnings(
      fbsde_solve(problem, method_theta(theta), n_paths = 501, times = times, seed = 1),
      classes = "treebsde_warning_noisy_z"
    )
    x <- c(list(matrix(0, 501, 2)), states[c("0.1", "0.25", "0.3", "0.5")])
    y <- g(x[[5]])
    z <- g_z(x[[5]])
    for (i in 4:1) {
      dt <- times[i + 1] - times[i]
      given_x <- function(values) {
        fitted <- apply(matrix(values, 501), 2, function(v) regression_tree(x[[i]], v)$fitted)
        array(fitted, dim(values))
      }
      dw <- (x[[i + 1]] - x[[i]])[, c(1, 1, 2, 2)]
      later_f <- f(y, z)
      response <- c(y / dt + (1 - theta[1]) * later_f) * c(dw) - (1 - theta[2]) * z
      z <- given_x(response) / theta[2]
      y <- expectation <- given_x(y + (1 - theta[3]) * dt * later_f)
      for (iteration in 1:20) y <- expectation + theta[3] * dt * f(y, z)
    }
    expect_equal(fit$y0, y[1, ], tolerance = 1e-7)
    expect_equal(fit$z0, z[1, , ], tolerance = 1e-7)
  }
})

test_that("the sine example has the errors of the paper's Table 1", {
  published <- list(
    list(theta = c(1, 1, 0.5), y = 0.0246, z = 0.1201),
    list(theta = c(0.5, 1, 0.5), y = 0.0120, z = 0.0578),
    list(theta = c(0.5, 0.5, 0.5), y = 0.0007, z = 0.0058),
    list(theta = c(1, 1, 1), y = 0.0017, z = 0.1112)
  )
  for (row in published) {
    fit <- solve_theta(example_sine(), 2, 3e5, row$theta, centre_noise = FALSE)
    expect_close(abs(fit$y0), row$y, fit$std_error)
    expect_close(abs(fit$z0 - 1), row$z, fit$z0_std_error)
  }
})

test_that("Black-Scholes and Heston are within 1.5 times the paper's mean errors", {
  # Without bias, the mean error of a run is 0.8 standard errors.
  cases <- list(
    list(problem = example_black_scholes(scheme = "euler"), steps = 20, n = 25e4, error = 0.0011),
    list(problem = example_heston(scheme = "euler"), steps = 16, n = 1e5, error = 0.0028)
  )
  for (case in cases) {
    fit <- solve_theta(case$problem, case$steps, case$n, keep_groups = 0)
    truth <- case$problem$reference
    expect_lt(0.8 * fit$std_error / truth$y0, 1.5 * case$error)
    expect_close(fit$y0, truth$y0, fit$std_error)
    expect_close(fit$z0, truth$z0, fit$z0_std_error, bias = 0.02 * abs(truth$z0))
  }
})

test_that("rainbow and two rates run in 100 dimensions", {
  rainbow <- solve_theta(example_rainbow(100), 2, 3000)
  expect_close(rainbow$y0, 17.3946865, rainbow$std_error, bias = 0.05 * 17.39)
  expect_warning(
    two_rates <- solve_theta(example_two_rates(100), 2, 3000, theta = 1, min_leaf = c(20, 1000)),
    class = "treebsde_warning_noisy_z"
  )
  expect_close(two_rates$y0, 21.174, two_rates$std_error, bias = 0.02 * 21.174)
  expect_length(two_rates$z0, 100)
})

test_that("a system converges to its closed form", {
  truth <- exp(-1 / 2) * c(sin(1), cos(1))
  coarse <- solve_theta(rotating_system(), 2, 4e4)
  fine <- solve_theta(rotating_system(), 12, 3e4)
  expect_close(fine$y0, truth, fine$std_error, bias = 0.008)
  expect_close(c(fine$z0), c(truth[2], -truth[1]), c(fine$z0_std_error), bias = 0.04)
  expect_lt(sum(abs(fine$y0 - truth)), sum(abs(coarse$y0 - truth)) / 3)
})

test_that("a problem with more noises than states converges to its closed form", {
  # Y = exp(x + (1 - t) (|b|^2 / 2 + sum(b) / 2 - 0.1)) and Z = Y b.
  b <- c(0.3, -0.1, 0.4)
  problem <- fbsde_problem(
    sde_custom(0, function(t, x) 0 * x, function(t, x) outer(1 + 0 * x, b), noise_dim = 3),
    function(t, x, y, z) rowSums(z) / 2 - 0.1 * y, function(x) exp(x[, 1]), 1
  )
  truth <- exp(sum(b^2) / 2 + sum(b) / 2 - 0.1)
  coarse <- solve_theta(problem, 1, 3e4, theta = 1)
  fine <- solve_theta(problem, 8, 1e5, theta = 1)
  expect_close(fine$y0, truth, fine$std_error, bias = 0.01)
  expect_close(fine$z0, truth * b, fine$z0_std_error, bias = 0.03)
  expect_lt(abs(fine$y0 - truth), abs(coarse$y0 - truth) / 2)
})

test_that("terminal Z is the user's, or else differenced, and only when needed", {
  forward <- sde_gbm(c(1, 2), 0.1, c(0.2, 0.3))
  n_calls <- 0
  g <- function(x) {
    n_calls <<- n_calls + (nrow(x) == 1000)
    x[, 1] * x[, 2]
  }
  solve <- function(terminal_z, ...) {
    problem <- fbsde_problem(forward, driver_linear(z = 1), g, 1, terminal_z = terminal_z)
    n_calls <<- 0
    solve_theta(problem, 1, 2000, ...)$y0
  }
  exact <- function(x) outer(x[, 1] * x[, 2], c(0.2, 0.3))
  expect_equal(solve(NULL), solve(exact))
  expect_gt(solve(function(x) exact(x) + 1), solve(exact) + 0.9)
  solve(NULL, theta = 1)
  expect_equal(n_calls, 2)
})

test_that("centred noise keeps the law of each path and removes linear error", {
  on_brownian <- function(g) fbsde_problem(sde_brownian(), driver_linear(), g, 1)
  square <- solve_theta(on_brownian(function(x) x[, 1]^2), 2, 3000, theta = 1, group_size = 3)
  expect_close(square$y0, 1, square$std_error)
  line <- on_brownian(function(x) x[, 1])
  expect_lt(abs(solve_theta(line, 3, 3000)$y0), 1e-12)
  plain <- solve_theta(line, 3, 1e4, group_size = 100, centre_noise = FALSE)
  expect_equal(plain$std_error / 0.01, 1, tolerance = 0.25)
})

test_that("pruning shrinks Z, and cross-validation gives Z larger leaves than Y", {
  solve <- function(...) solve_theta(example_sine(), 8, 1e4, ...)
  unpruned <- solve()
  for (prune in c("test", "cv")) expect_lt(solve(prune = prune)$z0, unpruned$z0 - 0.05)
  validated <- solve(min_leaf = "cv", group_size = 5000)
  leaves <- validated$model$scheme$min_leaf
  expect_gt(leaves[2], leaves[1])
  expect_identical(solve(min_leaf = leaves, group_size = 5000)$y0, validated$y0)
})

test_that("trees split on the problem's features", {
  # Y = sum(x)^2 + 10 (1 - t) depends on one oblique direction.
  error_with <- function(features) {
    g <- function(x) rowSums(x)^2
    problem <- fbsde_problem(sde_brownian(10), driver_linear(), g, 1, features = features)
    fit <- solve_theta(problem, 2, 8000, theta = 1, min_leaf = 25)
    x <- matrix(c(-0.3, 0, 0.4), 3, 10)
    mean(abs(predict(fit, 0.5, x)$y - g(x) - 5))
  }
  expect_lt(error_with(function(t, x) rowSums(x)), 3)
  expect_gt(error_with(NULL), 3)
})

test_that("a step too long for the driver, or a blow-up, is an error", {
  decay <- function(rate) fbsde_problem(sde_brownian(), driver_linear(y = -rate), payoff_sine(1), 1)
  for (theta3 in c(0, 0.5, 1)) {
    expect_error(
      solve_theta(decay(50), 4, 200, c(1, 1, theta3)), "too long",
      class = "treebsde_error_diverged"
    )
  }
  expect_warning(solve_theta(decay(7), 4, 200), class = "treebsde_warning_picard")
  expect_silent(solve_theta(decay(7), 4, 200, picard_iterations = 300))

  # Y = 1 / (t - 1 / 2) has a pole inside the horizon.
  pole <- fbsde_problem(sde_brownian(), function(t, x, y, z) y^2, function(x) 2, 1)
  expect_error(solve_theta(pole, 50, 100), class = "treebsde_error_diverged")
  expect_error(solve_theta(decay(-300), 1000, 20), "blew up", class = "treebsde_error_diverged")
})

test_that("early exercise is priced a little low, and never with foresight", {
  fit <- solve_theta(put_with_exercise(), NULL, 3e4, keep_groups = 0)
  expect_equal(fit$times, 0:50 / 50)
  expect_lt(fit$y0, 4.4778 + 2 * fit$std_error)
  expect_gt(fit$y0, 0.98 * 4.4778)

  expect_equal(solve_theta(put_with_exercise(20, NULL), 5, 2000)$y0, 20)
  call <- function(...) {
    fbsde_problem(sde_gbm(100, 0.05, 0.2), driver_linear(y = -0.05), payoff_call(100), 1, ...)
  }
  american <- solve_theta(call(obstacle = payoff_call(100)), 5, 3e4)
  expect_equal(american$y0, solve_theta(call(), 5, 3e4)$y0, tolerance = 0.01)
})

test_that("early exercise works with a nonlinear driver and a system", {
  # Without noise, Y1 = 1 / (2 - t) back to the date, where it is lifted to 2; Y2 stays above 0.
  problem <- fbsde_problem(
    sde_brownian(sigma = 0), function(t, x, y, z) -y^2, function(x) cbind(1 + 0 * x, 1), 1,
    obstacle = function(t, x) cbind(2 + 0 * x, 0), exercise_times = 0.5
  )
  expect_equal(solve_theta(problem, 20, 100)$y0, c(1, 0.5), tolerance = 2e-3)
})

test_that("bad settings are refused by name", {
  refuses <- function(pattern, ...) {
    expect_error(method_theta(...), pattern, class = "treebsde_error_argument")
  }
  refuses("theta\\[2\\]", theta = c(1, 0, 1))
  refuses("theta\\[3\\]", theta = c(1, 1, 2))
  refuses("theta", theta = c(1, 1))
  refuses("group_size", group_size = 1)
  refuses("min_leaf", min_leaf = c(1, 2, 3))
  refuses("prune", prune = TRUE)
  refuses("min_leaf", min_leafs = 3)

  altered <- method_theta()
  altered$min_leaf <- 0
  expect_error(fbsde_solve(example_sine(), altered), "min_leaf", class = "treebsde_error")
})

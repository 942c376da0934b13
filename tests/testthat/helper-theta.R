solve_theta <- function(problem, n_steps, n_paths, ..., seed = 1, n_threads = 2) {
  fbsde_solve(problem, method_theta(...), n_steps, n_paths, seed = seed, n_threads = n_threads)
}

# Within four standard errors, plus an allowance for the bias that they leave out.
expect_close <- function(estimate, truth, std_error, bias = 0) {
  expect_lte(max(abs(estimate - truth) - 4 * std_error - bias), 0)
}

put_with_exercise <- function(s0 = 36, dates = 1:50 / 50) {
  fbsde_problem(
    sde_gbm(s0, 0.06, 0.2), driver_linear(y = -0.06), payoff_put(40),
    horizon = 1, obstacle = payoff_put(40), exercise_times = dates
  )
}

# Y = exp((t - 1) / 2) (sin(x + 1 - t), cos(x + 1 - t)), and Z is its derivative in x.
rotating_system <- function() {
  fbsde_problem(
    sde_brownian(),
    driver = function(t, x, y, z) cbind(y[, 2] + z[, 1, 1], z[, 2, 1] - y[, 1]) / 2,
    terminal = function(x) cbind(sin(x[, 1]), cos(x[, 1])),
    horizon = 1
  )
}

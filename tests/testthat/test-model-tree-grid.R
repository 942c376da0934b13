test_that("grids increase, hold every date and have the steps asked for", {
  withr::local_seed(1)
  for (trial in 1:50) {
    dates <- sort(runif(sample(0:6, 1), 0, 2))
    fixed <- fixed_dates(list(horizon = 2), dates)
    n_steps <- sample(40, 1)
    times <- graded_grid(fixed, n_steps)
    expect_true(is_grid(times, 2) && all(dates %in% times))
    expect_length(times, 1 + max(n_steps, length(dates) + 1))
    levels <- grid_levels(fixed, graded_grid(fixed, n_steps, 4), is_first_order = TRUE)
    expect_length(levels, 3)
    expect_true(all(dates %in% graded_grid(fixed, n_steps, 4)[levels[[3]]$nodes + 1]))
  }
})

test_that("a date next to a time of the user's takes its place", {
  fixed <- fixed_dates(list(horizon = 1), c(0.3, 0.5))
  expect_identical(grid_with_dates(fixed, c(0, 0.1 * 3, 0.8, 1)), c(0, 0.3, 0.5, 0.8, 1))
})

test_that("the weights remove a first-order error and measure what is left", {
  steps <- c(1, 2, 4)
  weights <- level_weights(steps, is_first_order = TRUE)
  expect_equal(sum(weights$value * (7 + 3 * steps)), 7)
  expect_equal(sum(weights$bias * (7 + 3 * steps)), 0)
  expect_equal(sum(weights$bias * steps^2) / sum(weights$value * steps^2), 1.5)
})

test_that("a Z that moves along a line is extended exactly to the start", {
  times <- c(0, 0.3, 0.5, 0.6, 0.9, 1)
  mean_z <- 2 - 5 * (times[-1] + times[-6]) / 2
  expect_equal(drop(mean_z %*% z_extrapolation(times, c(0.5, 0.9, 1))), rep(2, 3))
})

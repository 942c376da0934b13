plan_for <- function(problem, method = method_theta(), ...) {
  theta_plan(method, problem, solve_settings(problem$horizon, ..., seed = 1, n_threads = 2))
}

test_that("groups are nearly equal and hold every path", {
  sizes <- function(n_paths, ...) {
    plan <- plan_for(example_sine(), method_theta(...), n_paths = n_paths)
    group_sizes(plan, seq_len(plan$n_groups))
  }
  expect_equal(sizes(2002), c(668, 667, 667))
  expect_equal(sizes(3000), rep(1000, 3))
  expect_equal(sizes(1), 1)
  expect_equal(sizes(12345, group_size = Inf), 12345)
})

test_that("the default effort falls with the dimension", {
  effort <- function(dim) with(plan_for(example_rainbow(dim)), c(length(times) - 1, n_paths))
  expect_equal(effort(1), c(20, 1e5))
  expect_equal(effort(100), c(10, 1e4))
})

test_that("exercise dates are times of the grid", {
  problem <- put_with_exercise(dates = c(0, 0.3, 0.31))
  expect_equal(plan_for(problem, n_steps = 3)$times, c(0, 0.3, 0.31, 0.655, 1))
  expect_identical(plan_for(problem, times = c(0.3 + 1e-11, 0.31, 1))$times, c(0, 0.3, 0.31, 1))
  expect_error(plan_for(problem, times = c(0.3, 1)), "lacks 0.31", class = "treebsde_error")
})

test_that("memory limits the size of a group and not the number of paths", {
  withr::local_options(treebsde.max_memory = 1e8)
  expect_equal(plan_for(example_rainbow(100), n_paths = 1e12, time_limit = Inf)$n_groups, 1e9)
  expect_error(
    solve_theta(example_rainbow(100), 10, 1e6, group_size = Inf), "group_size",
    class = "treebsde_error_memory"
  )
  expect_error(
    solve_theta(example_rainbow(100), 10, 1e6, keep_groups = 1000), "keep_groups",
    class = "treebsde_error_memory"
  )
})

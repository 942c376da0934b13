test_that("dates that differ by rounding are the same", {
  slack <- date_slack(1, 3)
  expect_identical(match_dates(c(0.1 * 3, 0.5, 2), c(2, 0.3), slack), c(2L, NA, 1L))
  expect_identical(snap_dates(c(0.1 * 3, 0.5), 0.3, slack), c(0.3, 0.5))
  expect_identical(merge_dates(c(2, 0.1 * 3, 0.3), slack), c(0.3, 2))
})

test_that("a problem keeps its span, and the breaks inside it", {
  problem <- problem_with(start = 1, horizon = 3, breaks = c(5, 2.5, 1, 0, 2, 2 + 1e-12, 3, Inf))
  expect_identical(problem$breaks, c(2, 2.5))
  expect_output(print(problem), "start = 1, horizon = 3.*breaks +2 dates from 2 to 2.5")
  expect_null(problem_with(breaks = 0:1)$breaks)
  expect_identical(problem_start(list()), 0)
  expect_refusal(problem_with(start = 2), "last time")
  expect_refusal(problem_with(breaks = c(0.5, NA)), "breaks")
  expect_message(
    later <- problem_with(start = 0.5, obstacle = 0, exercise_times = c(0.2, 0.7)), "1 date before"
  )
  expect_equal(later$exercise_times, 0.7)
})

test_that("probes and paths stay in the span", {
  forward <- sde_custom(0, function(t) approx(5:6, c(2, 2), t)$y, 0)
  driver <- function(t, y) if (t < 5) max(y) else y
  problem <- problem_with(driver, forward = forward, start = 5, horizon = 6, breaks = 5.111)
  paths <- simulate(problem, 1, 1)
  expect_true(5.111 %in% paths$times)
  expect_equal(paths$x[1, , 1], 2 * (paths$times - 5))
  expect_identical(simulate(problem, times = c(5.5, 6))$times, c(5, 5.5, 6))
})

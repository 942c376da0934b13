task_of <- function(problem) new_task(problem, method_model_tree(), solve_settings(1, seed = 1))

test_that("the driver's tangent at a settled guide gives Y0, with what the guide leaves", {
  case <- steep_hjb(1, 10)
  task <- task_of(case$problem)
  goal <- new_goal(function(estimate) 0, tuning$budget / 10, is_final = TRUE)
  from_steering <- replace(guided_engine(), "first_stage", list(function(task, goal, doubt) {
    first_guided_stage(task, goal, Inf)
  }))
  estimate <- search_task(task, list(goal), list(from_steering))$estimate
  expect_gt(estimate$errors$iteration, 0)
  expect_lt(abs(estimate$y0 - case$y0), 1.5 * estimate$half_width)
  expect_lt(estimate$half_width, 0.02 * abs(case$y0))
})

test_that("a problem that plain paths solve well is not steered", {
  case <- steep_hjb(30, 3)
  task <- task_of(case$problem)
  expect_gt(guess_z_slope(task), tuning$steep_slope[["last"]])
  found <- search_task(task)
  expect_null(found$stage$plan$problem$forward$guide)
  expect_equal(found$estimate$y0, case$y0, tolerance = 1e-3)
})

test_that("a stage whose fresh paths blow up to finite values is an error", {
  stage <- tree_stage(first_plan(task_of(example_hjb(2))))
  stage$sums <- 1e140 * stage$sums
  expect_error(trees_estimate(stage), "blown up", class = "treebsde_error_diverged")
})

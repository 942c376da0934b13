test_that("paths are sent where the value is, when the driver is steep in Z", {
  for (name in c("hjb_1_40", "cosh_driver")) {
    case <- known_steep[[name]]()
    expect_no_warning(fit <- fbsde_solve(case$problem, seed = 1))
    expect_lt(abs(fit$y0 - case$y0), max(diff(c(confint(fit))), 1e-7))
    expect_lt(diff(c(confint(fit))) / 2, 5e-3 * abs(case$y0))
    expect_identical(fit$problem, case$problem)
  }
})

test_that("steering serves a tolerance", {
  case <- steep_hjb(1, 15)
  expect_no_warning(fit <- fbsde_solve(case$problem, tolerance = 0.02, seed = 1))
  expect_lt(abs(fit$y0 - case$y0), 0.02)
  expect_lt(diff(c(confint(fit))) / 2, 0.02)
})

test_that("the driver's tangent at a settled guide gives Y0, with what the guide leaves", {
  case <- steep_hjb(1, 10)
  control <- new_control(case$problem, method_model_tree(), solve_settings(1, seed = 1))
  control$rule$budget <- control$rule$budget / 10
  state <- settle_guide(steered_control(control))
  expect_true(state$is_settled)
  found <- search_refined(state$control, state$plan)
  estimate <- estimate_search(found, found$control)
  expect_lt(abs(estimate$y0 - case$y0), 1.5 * estimate$half_width)
  expect_lt(estimate$half_width, 0.02 * abs(case$y0))
})

test_that("a problem that plain paths solve well is not steered", {
  case <- steep_hjb(30, 3)
  control <- new_control(case$problem, method_model_tree(), solve_settings(1, seed = 1))
  expect_gt(guess_z_slope(control), guide_tuning$steep_slope[1])
  found <- search_with_guide(control)
  expect_null(found$control$problem$forward$guide)
  expect_equal(estimate_stage(found$best, control)$y0, case$y0, tolerance = 1e-3)
})

test_that("a stage whose fresh paths blow up to finite values is an error", {
  control <- new_control(example_hjb(2), method_model_tree(), solve_settings(1, seed = 1))
  stage <- tree_stage(control, first_plan(control))
  stage$sums <- 1e140 * stage$sums
  expect_error(estimate_stage(stage, control), "blown up", class = "treebsde_error_diverged")
})

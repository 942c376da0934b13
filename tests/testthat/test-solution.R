test_that("z0 is a vector for one component and an m x d matrix for more", {
  expect_identical(solve_given(z0 = matrix(1:3), problem = problem_on(sde_brownian(3)))$z0, 1:3 + 0)
  fit <- solve_given(y0 = 1:2, z0 = 1:6, problem = problem_on(sde_brownian(3), m = 2))
  expect_equal(fit$z0, matrix(1:6, 2))
  expect_equal(dim(fit$z0_std_error), c(2, 3))
})

test_that("a result that is not finite is an error", {
  expect_error(solve_given(y0 = NaN), "blew up", class = "treebsde_error_diverged")
})

test_that("damage to any element gives a classed error that names it", {
  fit <- solve_given(bias = list(time_step = 0, regression = 0), df = 9, upper_gap = 0)
  for (name in setdiff(names(fit), "model")) {
    for (junk in list("a", list(), c(1, 0, 5), identity)) {
      damaged <- fit
      damaged[[name]] <- junk
      expect_error(confint(damaged), name, class = "treebsde_error_damaged")
    }
  }
  expect_error(fbsde_hedge(unclass(fit)), "must be a solution", class = "treebsde_error")
})

test_that("every reader refuses a newer format", {
  fit <- solve_given()
  fit$format_version <- fit$format_version + 1
  readers <- list(
    print, summary, coef, confint, as.data.frame, predict, simulate, plot, fbsde_gradient,
    fbsde_hedge
  )
  for (read in readers) expect_error(read(fit), "Update", class = "treebsde_error_version")
})

test_that("a method prints its settings", {
  method <- structure(list(label = "toy", weights = c(0.5, 1), size = NULL), class = "fbsde_method")
  expect_equal(
    summary(method),
    data.frame(setting = c("weights", "size"), value = c("0.5, 1.0", "automatic"))
  )
  expect_output(print(method), "<fbsde_method> toy\n  weights = 0.5, 1.0; size = automatic")
})

test_that("what a method cannot do is a classed error", {
  unknown <- structure(list(label = "toy"), class = "fbsde_method")
  expect_error(fbsde_solve(problem_on(), unknown), "unknown", class = "treebsde_error")
  fit <- solve_given()
  fit$method <- unknown
  expect_error(predict(fit), "starting point only", class = "treebsde_error_unsupported")
})

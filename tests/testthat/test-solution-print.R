test_that("a solution in 100 dimensions prints in a few short lines", {
  fit <- solve_given(z0 = -(1:100) / 7e5, problem = problem_on(sde_brownian(100)))
  lines <- capture.output(print(fit))
  expect_lte(length(lines), 5)
  expect_lte(max(nchar(lines)), 80)
  expect_lte(length(capture.output(summary(fit))), 20)
})

test_that("Y0 is shown to the precision of its interval, at any scale", {
  expect_shown <- function(y0, std_error, text) {
    expect_output(print(solve_given(y0 = y0, std_error = std_error)), text, fixed = TRUE)
  }
  expect_shown(pi, 1e-3, "Y0 = 3.1416  (95% interval 3.1396 to 3.1436)")
  expect_shown(1e6 * pi, 1e3, "Y0 = 3141593  (95% interval 3139633 to 3143553)")
  expect_shown(1e-6 * pi, 1e-9, "Y0 = 0.0000031416 ")
  expect_shown(pi, 0, "Y0 = 3.141593 ")
  expect_shown(pi, NA, "There is no interval")
})

test_that("the print says when bias is left out, and the summary shows the errors apart", {
  expect_output(print(solve_given()), "leaves out bias")
  fit <- solve_given(
    bias = list(time_step = 0.2, regression = 0.3), bounds = list(lower = 1, upper = 1.5)
  )
  expect_false(any(grepl("bias", capture.output(print(fit)))))
  expect_output(print(fit), "95% bounds: lower 1.0+ .* upper 1.5")
  expect_equal(unlist(summary(fit)$y0[3:5]), c(sampling = 0.1, time_step = 0.2, regression = 0.3))
  expect_output(print(summary(fit)), "sampling time_step regression")
})

ends <- function(...) unname(confint(...)[1, ])

test_that("the interval adds the three errors in squares, then the gaps", {
  expect_equal(ends(solve_given()), 1 + c(-0.1, 0.1) * qnorm(0.975))
  expect_equal(ends(solve_given(df = 4), level = 0.9), 1 + c(-0.1, 0.1) * qt(0.95, 4))
  fit <- solve_given(
    std_error = 2, bias = list(time_step = 3, regression = 6), lower_gap = 0.5, upper_gap = 1
  )
  expect_equal(ends(fit), c(0.5, 2) + c(-7, 7) * qnorm(0.975))
  expect_equal(ends(fit, "z0"), 2 + c(-0.2, 0.2) * qnorm(0.975))
  expect_equal(colnames(confint(fit)), c("2.5 %", "97.5 %"))
})

test_that("a negative gap does not narrow the interval, and no standard error gives none", {
  expect_equal(confint(solve_given(upper_gap = -1)), confint(solve_given()))
  expect_equal(expect_silent(ends(solve_given(std_error = NA, df = 0))), c(NA_real_, NA_real_))
})

test_that("terms are named by position and chosen by group, name or number", {
  fit <- solve_given(y0 = 1:2, z0 = 3:6, problem = problem_on(sde_brownian(2), m = 2))
  terms <- c("Y0[1]", "Y0[2]", "Z0[1,1]", "Z0[2,1]", "Z0[1,2]", "Z0[2,2]")
  expect_equal(coef(fit), setNames(1:6, terms))
  expect_equal(rownames(confint(fit)), terms[1:2])
  expect_equal(rownames(confint(fit, c("Z0", "Y0[2]"))), terms[c(3:6, 2)])
  expect_equal(rownames(confint(fit, 5)), terms[5])
  for (parm in list("X0", 0.9, 7, NULL, mean)) {
    expect_error(confint(fit, parm), "parm", class = "treebsde_error_argument")
  }
  expect_error(confint(fit, level = 95), "level", class = "treebsde_error_argument")
})

test_that("the tables agree with confint()", {
  fit <- solve_given()
  table <- as.data.frame(fit, level = 0.8)
  expect_equal(cbind(table$conf.low, table$conf.high), unname(confint(fit, 1:2, 0.8)))

  skip_if_not_installed("generics")
  expect_equal(generics::tidy(fit, conf.level = 0.8), table)
  expect_equal(
    generics::glance(fit)[c("y0", "conf.high", "method", "n", "n_paths")],
    data.frame(y0 = 1, conf.high = ends(fit)[2], method = "given", n = 1, n_paths = 100)
  )
})

test_that("the argument outranks the option, which outranks the machine", {
  withr::local_options(treebsde.threads = 7)
  expect_identical(resolve_threads(3), 3L)
  expect_identical(resolve_threads(), 7L)
  withr::local_options(treebsde.threads = "many")
  expect_error(resolve_threads(), "treebsde.threads", class = "treebsde_error_argument")
})

test_that("the default keeps to the limits of R CMD check and OpenMP", {
  cores_with <- function(..., n_cores = 16) {
    limits <- c(OMP_THREAD_LIMIT = NA, `_R_CHECK_LIMIT_CORES_` = NA, `_R_CHECK_PACKAGE_NAME_` = NA)
    withr::with_envvar(replace(limits, names(c(...)), c(...)), allowed_cores(n_cores))
  }
  expect_equal(cores_with(), 16)
  expect_equal(cores_with(n_cores = 0), 1)
  expect_equal(cores_with(OMP_THREAD_LIMIT = "3"), 3)
  expect_equal(cores_with(`_R_CHECK_LIMIT_CORES_` = "TRUE"), 2)
  expect_equal(cores_with(`_R_CHECK_LIMIT_CORES_` = "false"), 16)
  expect_equal(cores_with(`_R_CHECK_PACKAGE_NAME_` = "treebsde"), 2)
})

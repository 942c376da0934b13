settings_of <- function(...) {
  fbsde_solve(problem_on(), method_given(), ...)$model
}

test_that("settings reach the method in their clean form", {
  settings <- settings_of(n_steps = 10, n_paths = 1e5, tolerance = 1L, seed = -3L, n_threads = 2)
  expect_identical(
    settings[c("n_steps", "n_paths", "tolerance", "seed", "n_threads")],
    list(n_steps = 10L, n_paths = 1e5, tolerance = 1, seed = -3, n_threads = 2L)
  )
  expect_null(unlist(settings_of()[c("n_steps", "times", "n_paths", "tolerance")]))
})

test_that("a grid gets its 0 and ends exactly at the horizon", {
  expect_identical(settings_of(times = c(0.5, 1 - 1e-15))$times, c(0, 0.5, 1))
  expect_identical(settings_of(times = 0:1, n_steps = 1)$times, c(0, 1))
  expect_identical(settings_of(times = c(0.6, 0.5, 0.5))$times, c(0, 0.5, 0.6, 1))
  for (times in list(c(0, 2), c(-1, 1), c(0, NA), "1")) {
    expect_error(settings_of(times = times), "times", class = "treebsde_error_argument")
  }
  expect_error(settings_of(times = 0:1, n_steps = 3), "one of the two", class = "treebsde_error")
})

test_that("only a tolerance or a time limit sets a deadline", {
  expect_identical(settings_of()$deadline, Inf)
  expect_identical(settings_of(tolerance = 1, time_limit = Inf)$deadline, Inf)
  before <- clock()
  deadlines <- c(settings_of(time_limit = 5)$deadline, settings_of(tolerance = 1)$deadline)
  expect_true(all(deadlines >= before + c(5, 300) & deadlines <= clock() + c(5, 300)))
})

test_that("a bad argument is named in a classed error", {
  bad <- list(
    n_steps = 0, n_steps = 2.5, n_paths = -1, n_paths = NA, tolerance = 0, seed = "a", seed = 0.5,
    n_threads = 0, time_limit = -1, distributed = NA
  )
  for (i in seq_along(bad)) {
    expect_error(do.call(settings_of, bad[i]), names(bad)[i], class = "treebsde_error_argument")
  }
  expect_error(settings_of(npaths = 10), "n_paths", class = "treebsde_error_argument")
  expect_error(fbsde_solve(), "problem", class = "treebsde_error")
  expect_error(fbsde_solve(list()), "problem", class = "treebsde_error")
  expect_error(fbsde_solve(problem_on(), "theta"), "method", class = "treebsde_error")
  expect_error(fbsde_solve(problem_on(), method_given), "Call the", class = "treebsde_error")
})

test_that("no seed draws one from R's generator, and a seed leaves the generator alone", {
  draw <- function(seed) withr::with_seed(seed, settings_of()$seed)
  expect_identical(draw(1), draw(1))
  expect_false(draw(1) == draw(2))

  withr::local_seed(1)
  state <- .Random.seed
  settings_of(seed = 5)
  expect_identical(.Random.seed, state)
})

# Each file holds a solution, with its problem, and what it predicted when it was saved.
use_files <- function(paths) {
  lapply(paths, function(path) {
    sample <- readRDS(path)
    fit <- sample$fit
    list(
      predicted = predict(fit, 0.5, sample$states),
      again = fbsde_solve(fit$problem, fit$method, n_steps = 2, n_paths = 1e4, seed = 1)$y0
    )
  })
}

test_that("stored solutions predict and their problems solve, in a new process", {
  paths <- normalizePath(dir(test_path("stored"), full.names = TRUE))
  expect_length(paths, 4)
  used <- in_new_process(use_files, paths)
  for (i in seq_along(paths)) {
    sample <- readRDS(paths[i])
    expect_equal(used[[i]]$predicted, sample$predicted, tolerance = 1e-6)
    # A later version may draw other paths.
    expect_lt(abs(used[[i]]$again - sample$fit$y0), 3 * diff(confint(sample$fit)[1, ]))
  }
})

test_that("a solution saved now gives identical results in a new process", {
  problem <- local({
    strike <- 100
    fbsde_problem(sde_gbm(100, 0, 0.2), driver_linear(), function(x) pmax(x - strike, 0), 1)
  })
  fit <- fbsde_solve(problem, n_steps = 2, n_paths = 1e4, seed = 1)
  path <- withr::local_tempfile()
  saveRDS(list(fit = fit, states = c(95, 105)), path)
  expect_identical(
    in_new_process(use_files, path)[[1]],
    list(predicted = predict(fit, 0.5, c(95, 105)), again = fit$y0)
  )
})

# Replaces one element, at a random depth, or one of its numbers.
damage <- function(x) {
  if (is.list(x) && length(x) > 0 && runif(1) < 0.9) {
    at <- sample.int(length(x), 1)
    x[at] <- list(damage(x[[at]]))
    return(x)
  }
  if (is.numeric(x) && length(x) > 0 && runif(1) < 0.7) {
    return(replace(x, sample.int(length(x), 1), sample(c(NA, -7L, 0L, .Machine$integer.max), 1)))
  }
  sample(list(NULL, "a", list(), 1, utils::head(x, -1)), 1)[[1]]
}

test_that("damage anywhere in a stored model gives a prediction or a classed error", {
  local_light_work()
  withr::local_seed(1)
  for (path in dir(test_path("stored"), "native", full.names = TRUE)) {
    sample <- readRDS(path)
    outcomes <- replicate(50, {
      fit <- sample$fit
      fit["model"] <- list(damage(fit$model))
      tryCatch(
        class(suppressWarnings(predict(fit, c(0.2, 0.5, 1), sample$states))),
        treebsde_error = function(cause) "refused"
      )
    })
    expect_setequal(outcomes, c("list", "refused"))
  }
})

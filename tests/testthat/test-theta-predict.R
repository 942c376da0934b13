test_that("predictions follow the solution on and between the times of the grid", {
  problem <- example_sine()
  fit <- solve_theta(problem, 10, 3e4, min_leaf = c(5, 50))
  x <- seq(-0.3, 0.3, by = 0.05)
  for (t in c(0.02, 0.25, 0.27, 0.49)) {
    predicted <- predict(fit, t, x)
    expect_lt(mean(abs(predicted$y - sin(x + t / 2))), 0.04)
    expect_lt(mean(abs(predicted$z - cos(x + t / 2))), 0.1)
  }
  expect_equal(predict(fit, 0), list(y = fit$y0, z = matrix(fit$z0)))
  expect_equal(predict(fit, 0.5, x), list(y = sin(x + 0.25), z = matrix(cos(x + 0.25))))
  expect_equal(predict(fit, 0.25, 5)$y, sin(5.125), tolerance = 2e-3)
})

test_that("a system's components come back in their places", {
  fit <- solve_theta(rotating_system(), 8, 3e4, min_leaf = c(5, 50))
  predicted <- predict(fit, 0.5, c(-0.5, 0.3))
  y <- exp(-1 / 4) * cbind(sin(c(0, 0.8)), cos(c(0, 0.8)))
  expect_lt(max(abs(predicted$y - y)), 0.08)
  expect_lt(max(abs(predicted$z[, , 1] - cbind(y[, 2], -y[, 1]))), 0.25)
})

test_that("the rule stops deep in the money, and only on a date", {
  fit <- solve_theta(put_with_exercise(dates = 1:4 / 4), 8, 1e4)
  on_date <- predict(fit, 0.5, c(28, 42))
  expect_equal(on_date$exercise, c(TRUE, FALSE))
  expect_equal(on_date$y[1], 12)
  expect_equal(predict(fit, 0.51, c(28, 42))$exercise, c(FALSE, FALSE))
  expect_equal(predict(fit, 1, c(28, 42))$exercise, c(TRUE, FALSE))

  american <- solve_theta(put_with_exercise(dates = NULL), 4, 1e4)
  x <- 28:45
  between <- predict(american, 0.6, x)
  expect_true(all(between$y >= pmax(40 - x, 0)) && between$exercise[1])
})

test_that("the stored trees do not grow with the paths", {
  size <- function(n_paths) c(object.size(solve_theta(example_sine(), 2, n_paths)$model))
  expect_identical(size(4e4), size(1e5))
  expect_error(
    predict(solve_theta(example_sine(), 2, 100, keep_groups = 0), 0.1), "keep_groups",
    class = "treebsde_error_unsupported"
  )
})

test_that("damaged trees are an error", {
  fit <- solve_theta(put_with_exercise(dates = 0.5), 2, 2000)
  damages <- list(
    function(trees) NULL,
    function(trees) lapply(trees, head, -1),
    function(trees) lapply(trees, head, 0),
    function(trees) within(trees, value <- value[-1]),
    function(trees) within(trees, value[2] <- NA),
    function(trees) within(trees, feature[1] <- 3L),
    function(trees) within(trees, feature[1] <- NA),
    function(trees) within(trees, feature[] <- 1L),
    function(trees) within(trees, feature <- as.character(feature))
  )
  for (damage in damages) {
    bad_trees <- bad_rule <- fit
    bad_trees$model$snapshots[[2]]$trees <- damage(fit$model$snapshots[[2]]$trees)
    bad_rule$model$scheme$rule[[2]] <- damage(fit$model$scheme$rule[[2]])
    expect_error(predict(bad_trees, 0.5, 36), class = "treebsde_error_damaged")
    expect_error(predict(bad_rule, 0.5, 36), class = "treebsde_error_damaged")
  }
})

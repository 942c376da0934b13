test_that("paths follow their increments on equal steps or on a given grid", {
  forward <- sde_gbm(c(a = 1, b = 2), 0.1, 0.3)
  expect_equal(simulate(forward, horizon = 2, n_steps = 4)$times, 0:4 / 2)
  paths <- simulate(forward, 5000, 1, times = c(0, 0.1, 2))
  expect_identical(dim(paths$x), c(5000L, 3L, 2L))
  expect_equal(paths$x[, 3, "b"], 2 * exp(0.11 + 0.3 * rowSums(paths$dw[, , 2])))
  expect_mean(paths$dw[, , 1]^2, c(0.1, 1.9))
})

test_that("a seed fixes the paths on any number of threads", {
  custom <- sde_custom(1, function(t, x) -x, function(t, x) cos(x))
  for (object in list(example_heston(), example_rainbow(50), custom)) {
    # The last block has one path.
    draw <- function(seed, threads) simulate(object, 2561, seed, n_steps = 2, n_threads = threads)
    expect_identical(draw(3, 2), draw(3, 1))
    expect_false(identical(draw(3, 1)$dw, draw(4, 1)$dw))
  }
  expect_identical(anyDuplicated(simulate(sde_brownian(4), 5000, 1, n_steps = 1)$dw[, 1, ]), 0L)
})

test_that("a seed leaves R's random state alone, and no seed follows set.seed()", {
  withr::local_seed(1)
  before <- .Random.seed
  simulate(sde_custom(1, function(t, x) 0 * runif(nrow(x)), 1), seed = 1)
  expect_identical(.Random.seed, before)
  first <- simulate(example_sine(), 3)
  expect_false(identical(simulate(example_sine(), 3), first))
  set.seed(1)
  expect_identical(simulate(example_sine(), 3), first)
})

test_that("bad requests and paths that blow up are refused", {
  expect_refusal(simulate(example_sine(), 0), "`nsim`")
  expect_refusal(simulate(example_sine(), steps = 3), "n_steps")
  expect_refusal(simulate(example_sine(), times = c(0, 1)), "horizon")
  expect_refusal(simulate(sde_brownian(), times = c(0, -2, 1)), "`times")
  expect_refusal(suppressWarnings(simulate(sde_gbm(1, 1e4, 0))), "blew up", "diverged")
  expect_refusal(simulate(sde_custom(50, function(t, x) -x^3, 1)), "n_steps", "diverged")
})

test_that("paths take short steps between times that are far apart", {
  pulled <- sde_custom(1, function(x) -x, 0.5)
  paths <- simulate(pulled, 2e4, seed = 1, times = c(0, 1))
  expect_equal(dim(paths$x), c(2e4, 2, 1))
  expect_lt(abs(mean(paths$x[, 2, 1]) - exp(-1)), 4 * 0.33 / sqrt(2e4))
  expect_lt(abs(sd(paths$dw) - 1), 4 / sqrt(4e4))

  fit <- solve_trees(sde_coupled(1, function(y) -y, 0.5), 0, driver = function(x) x[, 1])
  ends <- simulate(fit, 1e4, seed = 1, times = c(0, 1))$x[, 2, 1]
  expect_lt(abs(mean(ends) - 1 / cosh(1)), 4 * sd(ends) / 100)
})

# The gradient found from Z = gradient b(x), where `b` gives one state's n x d matrix.
round_trip <- function(forward, x, gradient, b = NULL) {
  b <- b %||% function(state) matrix(evaluate_diffusion(forward, 0.5, rbind(state)), length(state))
  gradient <- rbind(gradient)
  predictor <- function(t, x) {
    z <- lapply(seq_len(nrow(x)), function(i) as.vector(gradient %*% b(x[i, ])))
    list(y = matrix(0, nrow(x), nrow(gradient)), z = do.call(rbind, z))
  }
  problem <- problem_on(forward, m = nrow(gradient))
  fbsde_gradient(solve_given(y0 = gradient[, 1], problem = problem, predictor = predictor), 0.5, x)
}

test_that("a call's gradient is its delta, under the state's name", {
  expect_equal(
    fbsde_gradient(plain_call$solution(), 0.5, c(90, 110)),
    cbind(s = plain_call$delta(0.5, c(90, 110)))
  )
})

test_that("Heston's Z gives the sensitivities to variance and price", {
  b <- function(x) sqrt(x[1]) * rbind(c(0.3, 0), x[2] * c(-0.6, 0.8))
  forward <- sde_heston(100, 0.04, mu = 0, kappa = 1, theta = 0.04, xi = 0.3, rho = -0.6)
  expect_equal(
    round_trip(forward, rbind(c(0.04, 100), c(1e-9, 1e5)), c(30, 0.5), b),
    cbind(v = c(30, 30), s = 0.5)
  )
})

test_that("the gradient is recovered for every kind of diffusion", {
  withr::local_seed(1)
  wide <- matrix(rnorm(12), 3)
  still <- function(t, x) 0 * x
  forwards <- list(
    sde_brownian(3, sigma = 2),
    sde_gbm(1:3, 0, c(0.1, 0.2, 0.3)),
    sde_gbm(1:3, 0, c(0.1, 0.2, 0.3), correlation = 0.6),
    sde_custom(1:3, still, function(t, x) t + x^2),
    sde_custom(1:3, still, function(t, x) outer(x[, 1], wide), noise_dim = 4)
  )
  for (forward in forwards) {
    gradient <- rnorm(3)
    found <- expect_silent(round_trip(forward, rbind(1:3, 4:6), gradient))
    expect_equal(unname(found), unname(rbind(gradient, gradient)))
  }
})

test_that("a system's gradient is states x m x n", {
  gradient <- matrix(1:6, 2)
  found <- round_trip(sde_gbm(1:3, 0, 0.2), rbind(1:3, 4:6), gradient, function(x) diag(0.2 * x))
  expect_equal(unname(found[2, , ]), gradient)
})

test_that("what the diffusion does not determine is NA, with a warning", {
  expect_free <- function(forward, x, expected) {
    expect_warning(
      found <- round_trip(forward, x, seq_along(x)),
      class = "treebsde_warning_undetermined"
    )
    expect_equal(as.vector(found), expected)
  }
  twins <- rbind(c(1, 0, 1), c(0, 1, 0), c(1, 0, 1))
  expect_free(sde_gbm(1:3, 0, 0.2, correlation = twins), 1:3, c(NA, 2, NA))
  expect_free(sde_gbm(1:3, 0, c(0.2, 0.2, 0), correlation = twins), 1:3, c(1, 2, NA))
  expect_free(sde_gbm(1:2, 0, c(0, 0.2)), 1:2, c(NA, 2))
  expect_free(sde_heston(100, 0.04, 0, 1, 0.04, 0.3, 0), c(0, 100), c(NA_real_, NA))
  averaged <- sde_custom(
    1:2, function(t, x) cbind(0, x[, 1]),
    function(t, x) array(cbind(x[, 1], 0), c(nrow(x), 2, 1)),
    noise_dim = 1
  )
  expect_free(averaged, 1:2, c(1, NA))
})

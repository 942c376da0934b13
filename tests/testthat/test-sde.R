final_states <- function(forward, n_steps = 4, horizon = 2, nsim = 4e4) {
  simulate(forward, nsim, 1, horizon, n_steps, n_threads = 2)$x[, n_steps + 1, ]
}

test_that("ordinary input gives the same process as clean input", {
  clean <- sde_gbm(c(a = 100, b = 95), 0, c(1, 2))
  for (x0 in list(c(a = 100L, b = 95L), data.frame(a = 100, b = 95), cbind(c(a = 100, b = 95)))) {
    expect_identical(sde_gbm(x0, 0L, cbind(1:2)), clean)
  }
  expect_equal(unname(sde_gbm(c(a = 1, b = 1), 0, c(b = 2, a = 1))$sigma), c(1, 2))
  expect_identical(sde_brownian(x0 = c(1, 1, 1)), sde_brownian(3, 1))
  expect_identical(sde_gbm(c(a = 1, 2), 0, 1)$state_names, c("a", "x2"))
})

test_that("bad parameters are refused by name", {
  expect_refusal(sde_brownian(3, x0 = 1:2), "`x0`.*3 numbers")
  expect_refusal(sde_brownian(0), "`dim`")
  expect_refusal(sde_brownian(1e9), "`dim`.*at most")
  expect_refusal(sde_gbm(c(1, -1), 0, 1), "x0\\[2\\]")
  expect_refusal(sde_gbm(1, 0, -1), "`sigma`")
  expect_refusal(sde_gbm(1:3, 1:2, 1), "`mu`")
  expect_refusal(sde_gbm(1, 0, 1, scheme = "milstein"), "`scheme`")
  expect_refusal(sde_heston(50, -0.1, 0, 1, 0.04, 0.1, 0), "`v0`")
  expect_refusal(sde_heston(50, 0.1, 0, 1, 0.04, 0.1, 2), "`rho`")
  expect_refusal(sde_custom(0, "0", 1), "`drift` must be a function")
  expect_refusal(sde_custom(c(0, 0), 1:3, 1), "`drift`.*paths x 2")
  expect_refusal(sde_custom(c(0, 0), 0, function(t, x) diag(2)), "noise_dim")
  expect_refusal(sde_custom(c(0, 0), 0, 0.2, noise_dim = 2), "2 x 2 matrix")
})

test_that("Brownian motion has its mean and covariance", {
  x <- final_states(sde_brownian(x0 = c(1, -2, 3), sigma = c(0.5, 2, 0)))
  u <- sweep(x, 2, c(1, -2, 3))
  expect_mean(cbind(u[, 1:2], u[, 1:2]^2, u[, 1] * u[, 2]), c(0, 0, 0.5, 8, 0))
  expect_true(all(x[, 3] == 3))
})

test_that("geometric Brownian motion has its moments, with either scheme", {
  mu <- c(0.1, -0.2)
  sigma <- c(0.2, 0.3)
  moments <- function(scheme) {
    x <- final_states(sde_gbm(c(1, 1), mu, sigma, -0.6, scheme))
    cbind(x, x^2, x[, 1] * x[, 2])
  }
  covariance <- c(0, 0, sigma^2, -0.6 * prod(sigma))
  growth <- 1 + mu / 2
  for_each_simd_level(function() {
    expect_mean(moments("exact"), exp(2 * (c(mu, 2 * mu, sum(mu)) + covariance)))
    expect_mean(moments("euler"), (c(growth, growth^2, prod(growth)) + covariance / 2)^4)
  })
  expect_equal(final_states(sde_gbm(2, 0.1, 0), nsim = 1), 2 * exp(0.2), ignore_attr = TRUE)
})

test_that("Heston's variance has its exact moments, also when it sits at zero", {
  for (p in list(c(v0 = 0.09, xi = 0.2), c(v0 = 0, xi = 0.2), c(v0 = 0, xi = 1))) {
    x <- final_states(sde_heston(1, p[["v0"]], 0.05, 1.5, 0.04, p[["xi"]], -0.7), 16, 1)
    decay <- exp(-1.5)
    mean <- 0.04 + (p[["v0"]] - 0.04) * decay
    variance <- p[["xi"]]^2 * (1 - decay) / 1.5 * (p[["v0"]] * decay + 0.02 * (1 - decay))
    expect_gte(min(x[, "v"]), 0)
    expect_mean(cbind(x, (x[, "v"] - mean)^2), c(mean, exp(0.05), variance))
  }
})

test_that("Heston's Euler steps follow their formula, cut off at zero", {
  forward <- sde_heston(1, 0, 0.05, 1.5, 0.04, 1, -0.6, "euler")
  paths <- simulate(forward, 200, 1, n_steps = 10)
  v <- paths$x[, -11, "v"]
  dw <- paths$dw
  expect_equal(paths$x[, -1, "v"], pmax(v + 0.15 * (0.04 - v) + sqrt(v) * dw[, , 1], 0))
  growth <- 1.005 + sqrt(v) * (-0.6 * dw[, , 1] + 0.8 * dw[, , 2])
  expect_equal(paths$x[, -1, "s"], paths$x[, -11, "s"] * growth)
  expect_gt(mean(v[, -1] == 0), 0.1)
})

test_that("Heston's model with no variance at all grows at its drift", {
  truth <- c(moments = exp(0.1), euler = 1.025^4)
  for (scheme in names(truth)) {
    x <- final_states(sde_heston(1, 0, 0.05, 1, 0, 0.5, -0.7, scheme), nsim = 50)
    expect_equal(c(x), rep(c(0, truth[[scheme]]), each = 50))
  }
})

test_that("a custom process equals its native twin, with diagonal or full noise", {
  paths <- function(forward) simulate(forward, 70, 1, n_steps = 3)
  diagonal <- sde_custom(c(1, 2), function(t, x) 0.1 * x, function(t, x) 0.3 * x)
  expect_equal(paths(diagonal), paths(sde_gbm(c(1, 2), 0.1, 0.3)))
  native <- sde_gbm(c(1, 2), 0.1, 0.3, 0.6)
  full <- sde_custom(c(1, 2), function(t, x) 0.1 * x, noise_dim = 2, diffusion = function(t, x) {
    0.3 * array(c(x[, 1], 0.6 * x[, 2], 0 * x[, 1], 0.8 * x[, 2]), c(nrow(x), 2, 2))
  })
  expect_equal(paths(full), paths(native))
  x <- some_states(2, 2)
  expect_equal(evaluate_diffusion(full, 0, x), evaluate_diffusion(native, 0, x))
  expect_equal(evaluate_drift(full, 0, x), evaluate_drift(native, 0, x))
})

test_that("a constant diffusion matrix may have any shape, and time reaches the drift", {
  for (d in 1:4) {
    b <- some_states(3, d, 0, 1)
    for (diffusion in list(b, function(...) b)) {
      forward <- sde_custom(c(0, 0, 0), function(t, x) t * 1:3, diffusion, noise_dim = d)
      paths <- simulate(forward, 3, 1, n_steps = 2)
      w <- matrix(paths$dw[, 1, ] + paths$dw[, 2, ], 3)
      expect_equal(unname(paths$x[, 3, ]), w %*% t(b) + outer(rep(0.25, 3), 1:3))
    }
  }
})

test_that("Heston's drift and diffusion are those of its equation", {
  forward <- sde_heston(50, 0.04, 0.05, 2, 0.09, 0.5, -0.6)
  expect_equal(evaluate_drift(forward, 0, cbind(0.04, 50)), cbind(0.1, 2.5))
  expect_equal(evaluate_diffusion(forward, 0, cbind(0.04, 50))[1, , ], rbind(c(0.1, 0), c(-6, 8)))
})

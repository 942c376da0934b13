test_that("few steps price a call closely, whether or not Feller's condition holds", {
  mild <- sde_heston(1, 0.04, 0, 1.9, 0.04, 0.1, -0.7)
  expect_lt(abs(heston_call_bias(mild, exp(-0.015), 0.5, 16)), 2e-6)
  wild <- sde_heston(1, 0.04, 0, 1, 0.04, 0.6, -0.7)
  expect_lt(abs(heston_call_bias(wild, exp(-0.03), 1, 32)), 2e-5)
})

test_that("the price grows at its drift over a step of any length", {
  cases <- rbind(
    c(kappa = 0.4, theta = 0.04, xi = 0.5, rho = 0.8, dt = 2), c(2, 0.09, 0.3, -0.7, 5),
    c(0, 0, 1, -1, 0.5), c(1, 0.04, 5, -0.9, 0.1), c(50, 0.04, 0.5, 1, 1), c(1, 0.04, 0, 0.5, 1),
    c(1, 0, 1e-6, 0.5, 1), c(1, 0.04, 1, 0, 1e-9)
  )
  for_each_simd_level(function() {
    for (k in seq_len(nrow(cases))) {
      p <- as.list(cases[k, ])
      forward <- sde_heston(1, 0.04, 0.05, p$kappa, p$theta, p$xi, p$rho)
      means <- vapply(c(0, 1e-3, 0.2), function(v) {
        step <- heston_nodes(forward, v, p$dt, normal_rule(0.01, 12), normal_rule(0.5))
        sum(step$weights * step$s)
      }, 0)
      expect_equal(means, rep(exp(0.05 * p$dt), 3), tolerance = 1e-5)
    }
  })
})

test_that("a step is continuous in the variance and in the noise", {
  forward <- sde_heston(1, 0.04, 0, 1, 0.04, 0.6, -0.7)
  along <- seq(0, 1, length.out = 2e4)
  for (z in c(-1, 0.3, 2)) {
    x <- core_step(forward, 0, 0.1, cbind(0.1 * along^2, 1), cbind(z + 0 * along, 1) * sqrt(0.1))
    expect_lt(max(abs(diff(x))), 1e-4)
  }
  x <- core_step(forward, 0, 0.1, cbind(0.005 + 0 * along, 1), cbind(2 * along - 1, 0))
  expect_true(all(diff(x[, 1]) >= 0 & diff(x[, 1]) < 1e-4))
})

test_that("the variance stays clear of zero under Feller's condition", {
  paths <- simulate(sde_heston(1, 0.01, 0, 1, 0.04, 0.28, -0.7), 5000, 1, n_steps = 8)
  expect_gt(min(paths$x[, , "v"]), 1e-4)
})

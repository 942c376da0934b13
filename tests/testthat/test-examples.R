# The residual of u_t + a . grad(u) + tr(b b' hess(u)) / 2 + f = 0 at one state, by differences.
expect_reference_solves <- function(problem, x, step = 1e-3 * pmax(abs(x), 0.05)) {
  t <- problem$horizon / 3
  u <- function(x, at = t) problem$reference$y(at, rbind(x))
  gradient <- function(f, x) {
    sapply(seq_along(x), function(j) {
      bump <- step * (seq_along(x) == j)
      (f(x + bump) - f(x - bump)) / (2 * step[j])
    })
  }
  b <- matrix(evaluate_diffusion(problem$forward, t, rbind(x)), length(x))
  slope <- gradient(u, x)
  z <- problem$reference$z(t, rbind(x))
  testthat::expect_equal(z, slope %*% b, tolerance = 1e-4)
  terms <- c(
    (u(x, t + 1e-4) - u(x, t - 1e-4)) / 2e-4,
    sum(evaluate_drift(problem$forward, t, rbind(x)) * slope),
    sum(tcrossprod(b) * gradient(function(x) gradient(u, x), x)) / 2,
    evaluate_driver(problem, t, rbind(x), u(x), z)
  )
  testthat::expect_lt(abs(sum(terms)) / sum(abs(terms)), 2e-4)
  testthat::expect_equal(u(x, problem$horizon), c(evaluate_terminal(problem, rbind(x))))
}

test_that("references at the default parameters equal independent figures", {
  known <- list(
    list(example_sine(), 0, 1),
    list(example_black_scholes(), 4.3671389, 10.0950059),
    list(example_heston(), 3.1824269, c(-3.67260, 4.20139)),
    list(example_rainbow(10), 10.4769036, rep(2.200047, 10)),
    list(example_rainbow(100), 17.3946865, rep(0.233991, 100)),
    list(example_rainbow(1000), 22.9376617, rep(0.0245077, 1000)),
    list(example_rainbow(1e4), 27.7510617, rep(0.00254704, 1e4)),
    list(example_two_rates(1), 7.1558961, 12.2270259),
    list(example_hjb(), 4.5901617, rep(0, 100))
  )
  for (case in known) {
    expect_equal(case[[1]]$reference$y0, case[[2]], tolerance = 3e-8)
    expect_equal(case[[1]]$reference$z0, case[[3]], tolerance = 3e-6)
  }
})

test_that("references solve their problem's own equation at other parameters", {
  expect_reference_solves(example_sine(x0 = 1, horizon = 2), 0.4)
  expect_reference_solves(example_black_scholes(90, 95, 0.1, -0.1, 0.02, 0.4, 2), 105)
  expect_reference_solves(example_two_rates(1, strike = c(90, 110), quantity = 1:2, mu = 0), 105)
  expect_reference_solves(example_heston(xi = 1, kappa = 0.5, lambda = 0.3), c(0.06, 52))
  for (lambda in c(0.01, 1, 50)) {
    expect_reference_solves(example_hjb(3, 1:3, sigma = 0.7, lambda = lambda), c(0.5, -1, 2))
  }
})

test_that("Heston's price holds when Feller's condition fails badly", {
  # Case I of Andersen (2008), doi:10.21314/JCF.2008.189, whose price is known to be 13.0847.
  hard <- example_heston(100, 100, 0, 0, 0.04, 0.5, 0.04, xi = 1, rho = -0.9, horizon = 10)
  expect_equal(hard$reference$y0, 13.0847, tolerance = 5e-6)
  problem <- example_heston(mu = 0.03, v0 = 0, xi = 1)
  last <- simulate(problem, 4e4, 1, n_steps = 40)$x[, 41, ]
  expect_mean(exp(-0.015) * problem$terminal(last), problem$reference$y0)
})

test_that("Heston's model and the rainbow reduce to Black-Scholes", {
  for (strike in c(20, 100, 160)) {
    plain <- example_black_scholes(100, strike, 0.03, dividend = 0, horizon = 0.5)$reference
    rainbow <- example_rainbow(1, 100, strike, 0.03, horizon = 0.5)$reference
    expect_equal(rainbow[1:2], plain[1:2], tolerance = 1e-9)
    for (kappa in c(0, 2)) {
      heston <- example_heston(100, strike, kappa = kappa, xi = 0, rho = 0)$reference
      expect_equal(c(heston$y0, heston$z0), c(plain$y0, 0, plain$z0), tolerance = 1e-7)
    }
  }
})

test_that("examples without a closed form claim none, and state their equations", {
  x <- matrix(c(130, 160), 1)
  two_rates <- example_two_rates(2)
  expect_identical(two_rates$reference, list(y0 = NULL, z0 = NULL, y = NULL, z = NULL))
  expect_null(example_two_rates(1, strike = c(95, 105))$reference$y0)
  expect_equal(two_rates$terminal(x), 20)
  allen_cahn <- example_allen_cahn(2)
  expect_null(allen_cahn$reference$y0)
  expect_equal(c(allen_cahn$terminal(1:2), allen_cahn$driver(0, x, 2, x)), c(1 / 4, -6))
  default_risk <- example_default_risk(2)
  expect_equal(c(default_risk$terminal(x), default_risk$driver(0, x, 60, x)), c(130, -3.4))
})

test_that("examples refuse bad parameters by name, and stay small", {
  expect_refusal(example_rainbow(2.5), "`dim`")
  expect_refusal(example_black_scholes(sigma = 0), "`sigma`")
  expect_refusal(example_black_scholes(rate = "3%"), "`rate`")
  expect_refusal(example_sine(horizon = -1), "`horizon`")
  expect_refusal(example_sine()$reference$y(2, 0), "`t`")
  expect_lt(length(serialize(example_hjb(1e4), NULL)), 1e6)
})

test_that("the control problem's value equals a direct integral, and its limit without noise", {
  for (lambda in c(1e-3, 0.3, 20)) {
    density <- function(r) ((1 + 2 * r) / 2)^-lambda * dchisq(r, 5, ncp = 2.5)
    direct <- -log(integrate(density, 0, Inf, rel.tol = 1e-12)$value) / lambda
    expect_equal(example_hjb(5, x0 = 1, lambda = lambda)$reference$y0, direct, tolerance = 1e-7)
  }
  best_control <- optimize(function(x) log((1 + x^2) / 2) + (x - 1)^2 / 4, 0:1, tol = 1e-10)
  expect_equal(example_hjb(1, 1, sigma = 1e-6)$reference$y0, best_control$objective)
})

test_that("Heston's transform solves its Riccati equation on the right branch", {
  u <- c(0, 0.5, 2, 8)
  for (rho in c(-1, 0.95)) {
    rate <- function(b) 2 * b^2 - (0.1 - 2 * rho * (0.5 + 1i * u)) * b - (u^2 + 1 / 4) / 2
    slope <- free <- 0 * u
    for (step in 1:5000) {
      middle <- slope + 0.001 * rate(slope)
      free <- free + 0.002 * 0.3 * middle
      slope <- slope + 0.002 * rate(middle)
    }
    model <- list(kappa = 0.1, inflow = 0.3, xi = 2, rho = rho)
    expect_equal(heston_exponent(u, 10, model), list(free = free, slope = slope), tolerance = 1e-4)
  }
})

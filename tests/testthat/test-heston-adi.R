test_that("the error against the Fourier price is of second order", {
  for (offset in 0:1) {
    sizes <- c(80, 160, 240)
    prices <- vapply(sizes, function(n) heston_adi(n / 2, n + offset, n + offset)$y0, 0)
    expect_equal(convergence_rate(sizes, abs(prices - 3.1824269)), 2, tolerance = 0.1)
  }
  expect_equal(heston_adi(80, 160, 160)$y0, 3.1824269, tolerance = 1e-4)
})

test_that("the time error is of second order with a strong mixed derivative", {
  price <- function(n_steps) heston_adi(n_steps, xi = 0.6, rho = -0.9)$y0
  steps <- c(32, 64, 128)
  errors <- abs(vapply(steps, price, 0) - price(2048))
  expect_equal(convergence_rate(steps, errors), 2, tolerance = 0.1)
})

test_that("other models match the Fourier price, also where the variance reaches zero", {
  for (model in list(
    list(xi = 0.6, rho = -0.9, strike = 45),
    list(xi = 0.3, rho = 0.8, strike = 55, v0 = 0.09, lambda = 0.5)
  )) {
    price <- do.call(heston_adi, c(list(60, 256, 120, s_max = 150, v_max = 0.3), model))$y0
    expect_equal(price, do.call(example_heston, model)$reference$y0, tolerance = 3e-3)
  }
})

test_that("a zero strike gives the share itself at every node", {
  fit <- heston_adi(strike = 0, xi = 0.5)
  expect_equal(fit$values, matrix(fit$s, 40, 40), tolerance = 1e-10)
  expect_output(print(fit), "40 x 40 grid, 32 steps\nY0 50")
})

test_that("bad arguments are named", {
  expect_error(heston_adi(n_s = 3), "n_s", class = "treebsde_error")
  expect_error(heston_adi(rho = -2), "rho", class = "treebsde_error")
  expect_error(heston_adi(v0 = 0.6), "v_max", class = "treebsde_error")
  expect_error(heston_adi(s_max = 40), "s_max", class = "treebsde_error")
  expect_error(heston_adi(strik = 40), "strike", class = "treebsde_error")
  expect_error(heston_adi(n_s = 1e5, n_v = 1e5), class = "treebsde_error_memory")
  expect_warning(heston_adi(horizon = 10), "s_max", class = "treebsde_warning")
})

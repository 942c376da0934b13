# A stock at 100 with a volatility of 20% under a rate of 5%, and its closed forms.

stock <- sde_gbm(c(s = 100), 0.05, 0.2)

solve_trees <- function(forward = stock, terminal = payoff_call(100), ...,
                        driver = driver_linear(y = -0.05), horizon = 1, n_paths = NULL) {
  problem <- fbsde_problem(forward, driver, terminal, horizon, ...)
  fbsde_solve(problem, method_model_tree(), n_paths = n_paths, seed = 1)
}

stock_call <- function(s, t = 1, vol = 0.2, strike = 100) {
  d <- (log(s / strike) + (0.05 + vol^2 / 2) * t) / (vol * sqrt(t))
  s * pnorm(d) - strike * exp(-0.05 * t) * pnorm(d - vol * sqrt(t))
}

slope_of <- function(fun, s, step = 1e-4) (fun(s + step) - fun(s - step)) / (2 * step)

# Four standard errors hold the truth, and one is at most `most`.
expect_within_error <- function(estimate, std_error, truth, most) {
  expect_lt(max(abs(estimate - truth) - 4 * std_error), 1e-6 * max(abs(truth), 1))
  expect_lt(max(std_error), most)
}

expect_greek_near <- function(fit, name, truth, most) {
  greek <- fbsde_greeks(fit, name)
  expect_within_error(greek$estimate, greek$std_error, truth, most)
}

expect_y0_near <- function(fit, truth, most) {
  expect_within_error(fit$y0, diff(c(confint(fit))) / 4.26, truth, most)
}

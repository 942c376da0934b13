# What any sound scheme must do, on problems drawn at random.

random_basket <- function(seed) {
  withr::with_seed(seed, list(
    x0 = runif(3, 80, 120), sigma = runif(3, 0.1, 0.4), weights = runif(3, 0.2, 0.5),
    rate = runif(1, 0, 0.1), correlation = runif(1, 0, 0.6)
  ))
}

price_basket <- function(basket, method, strike = 100, quantity = 1, order = 1:3) {
  problem <- fbsde_problem(
    sde_gbm(basket$x0[order], basket$rate, basket$sigma[order], basket$correlation),
    driver_linear(y = -basket$rate),
    payoff_basket(strike, weights = basket$weights[order], quantity = quantity),
    horizon = 0.5
  )
  fbsde_solve(problem, method, n_steps = 4, n_paths = 1e4, seed = 1)
}

for (method in list(method_model_tree(n_training = 4096), method_theta())) {
  for (seed in 1:2) {
    basket <- random_basket(seed)
    fit <- price_basket(basket, method)
    label <- function(text) paste0(text, " (", method$label, ", basket ", seed, ")")

    test_that(label("a linear problem scales with its payoff"), {
      # A power of two changes no rounding, so even near ties between splits fall the same way.
      for (quantity in 2^c(-20, 20)) {
        scaled <- price_basket(basket, method, quantity = quantity)
        for (name in c("y0", "z0", "std_error")) {
          expect_equal(scaled[[name]] / quantity, fit[[name]], tolerance = 1e-6)
        }
      }
    })

    test_that(label("a larger payoff gives no smaller price"), {
      expect_gte(price_basket(basket, method, strike = 99.5)$y0, fit$y0)
    })

    test_that(label("the order of assets does not matter beyond noise"), {
      other <- price_basket(basket, method, order = c(3, 1, 2))
      expect_lt(abs(other$y0 - fit$y0), 4 * sqrt(other$std_error^2 + fit$std_error^2))
    })
  }
}

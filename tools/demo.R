# Solves a few examples at default settings and prints each beside its true value.
library(treebsde)

# A call to exchange one asset for another, typed as R functions. Margrabe's formula prices it.
exchange <- fbsde_problem(
  forward = sde_gbm(x0 = c(100, 95), mu = 0.05, sigma = c(0.2, 0.3), correlation = 0.4),
  driver = function(t, x, y, z) -0.05 * y,
  terminal = function(x) pmax(x[, 1] - x[, 2], 0),
  horizon = 1
)
spread <- sqrt(0.2^2 + 0.3^2 - 2 * 0.4 * 0.2 * 0.3)
margrabe <- sum(c(100, -95) * pnorm(log(100 / 95) / spread + c(0.5, -0.5) * spread))

show <- function(label, problem, truth = problem$reference$y0) {
  fit <- fbsde_solve(problem, seed = 1)
  half_width <- diff(confint(fit)[1, ]) / 2
  cat(sprintf("%-30s %9.5f %9.5f %11.5f %8.1f\n", label, fit$y0, half_width, truth, fit$elapsed))
}

cat(sprintf("\n%-30s %9s %9s %11s %8s\n", "Problem", "Y0", "+/- (95%)", "True value", "Seconds"))
show("Black-Scholes call", example_black_scholes())
show("Heston call", example_heston())
show("Call with two interest rates", example_two_rates(dim = 1))
show("Exchange option, R functions", exchange, margrabe)
show("Rainbow option, 100 assets", example_rainbow(dim = 100))

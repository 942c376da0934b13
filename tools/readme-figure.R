# Draws the README's picture, with the installed package.
library(treebsde)

problem <- fbsde_problem(
  sde_gbm(x0 = 100, mu = 0.05, sigma = 0.2),
  function(t, x, y, z) -0.05 * y, function(x) pmax(x[, 1] - 100, 0),
  horizon = 1
)
png("man/figures/README-solution.png", width = 1200, height = 760, res = 130)
plot(fbsde_solve(problem, seed = 1))
invisible(dev.off())

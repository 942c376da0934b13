# Draws the README's picture, with the installed package.
library(treebsde)

fit <- fbsde_solve(example_black_scholes(), seed = 1)
png("man/figures/README-solution.png", width = 1200, height = 480, res = 130)
plot(fit, which = c("y", "z"), times = c(0.1, 0.2, 0.3), xlab = "share price x")
invisible(dev.off())

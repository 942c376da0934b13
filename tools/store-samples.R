# Writes the problems and solutions that tests/testthat/test-stored.R reads, with the installed
# package. Run it only when a format version rises: the test is there to catch any other change.
library(treebsde)

problems <- list(
  native = fbsde_problem(
    sde_gbm(x0 = c(oil = 100, gas = 95), mu = 0.05, sigma = c(0.2, 0.3), correlation = 0.4),
    driver_linear(y = -0.05), payoff_basket(100, "put"),
    horizon = 1, obstacle = payoff_basket(100, "put"), exercise_times = c(0.5, 1)
  ),
  callbacks = fbsde_problem(
    sde_custom(x0 = c(100, 95), drift = function(t, x) 0.05 * x, diffusion = 20),
    function(t, x, y, z) -0.05 * y, function(x) pmax(x[, 1] - x[, 2], 0),
    horizon = 1
  )
)
methods <- list(model_tree = method_model_tree(), theta = method_theta(keep_groups = 1))
states <- rbind(c(100, 95), c(90, 100), c(105, 85))

folder <- "tests/testthat/stored"
dir.create(folder, showWarnings = FALSE)
for (kind in names(problems)) {
  for (name in names(methods)) {
    fit <- fbsde_solve(problems[[kind]], methods[[name]], n_steps = 2, n_paths = 1e4, seed = 1)
    sample <- list(fit = fit, states = states, predicted = predict(fit, 0.5, states))
    saveRDS(sample, file.path(folder, paste0(kind, "-", name, ".rds")), compress = "xz")
  }
}

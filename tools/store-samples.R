# Writes, with the installed package, the problems and solutions that test-released.R opens. Run it
# once when a format version is released, and never rewrite an older version's file.
library(treebsde)

problems <- evalq(envir = globalenv(), list(
  black_scholes = example_black_scholes(),
  heston = example_heston(),
  two_rates = example_two_rates(1),
  rainbow = example_rainbow(4),
  hjb = example_hjb(5),
  sine = example_sine(),
  american = fbsde_problem(
    sde_gbm(36, 0.06, 0.2), driver_linear(y = -0.06), payoff_put(40), 1,
    obstacle = function(t, x) pmax(40 - x[, 1], 0)
  ),
  system = fbsde_problem(
    sde_custom(c(a = 1, b = 2), function(t, x) -x, diag(c(0.3, 0.4))),
    function(time, state, value, slope) -0.1 * value, function(x) cbind(x[, "a"], x[, "b"]^2), 1,
    features = function(x) x[, 1] * x[, 2]
  )
))
methods <- list(
  model_tree = method_model_tree(), theta = method_theta(group_size = 200, keep_groups = 1),
  picard = method_picard(3)
)

store_one <- function(problem, name) {
  if (name == "picard" && !is.null(problem$obstacle)) {
    return(NULL)
  }
  fit <- suppressWarnings(fbsde_solve(problem, methods[[name]], 4, 4000, seed = 1))
  t <- problem$horizon / 2
  states <- matrix(simulate(problem, 3, seed = 1, times = c(t / 4, 2 * t))$x[, 2, ], 3)
  list(
    fit = fit, states = states, table = as.data.frame(fit),
    predicted = if (name != "picard") predict(fit, t, states),
    payoff = problem$terminal(`colnames<-`(states, problem$forward$state_names)),
    exact = if (is.function(problem$reference$y)) problem$reference$y(t, states)
  )
}

samples <- lapply(problems, function(problem) {
  Filter(Negate(is.null), sapply(names(methods), store_one, problem = problem, simplify = FALSE))
})
package <- asNamespace("treebsde")
generics <- getNamespaceInfo(package, "S3methods")
is_public <- !generics[, 1] %in% c("run_method", "predict_method", "engines_of")
arguments <- lapply(
  mget(c(getNamespaceExports(package), generics[is_public, 3]), package), function(fun) {
    names(formals(fun))
  }
)

folder <- "tests/testthat/released"
dir.create(folder, showWarnings = FALSE)
file <- file.path(folder, paste0("format-", problems[[1]]$format_version, ".rds"))
stopifnot(!file.exists(file))
saveRDS(list(samples = unlist(samples, FALSE), arguments = arguments), file, compress = "xz")

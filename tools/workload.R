# Small runs through all the compiled code, for tools/sanitize.sh. With the argument "gctorture",
# only the callback path runs, with forced garbage collections.
library(treebsde)
# Runs this small are rightly warned about.
options(warn = -1)

native_problems <- function() {
  correlation <- rbind(c(1, 0.3, 0.1), c(0.3, 1, 0.5), c(0.1, 0.5, 1))
  put <- payoff_geometric(100, "put")
  list(
    example_sine(), example_black_scholes(scheme = "euler"), example_heston(xi = 1),
    example_rainbow(dim = 37), example_two_rates(dim = 3), example_hjb(dim = 9),
    example_allen_cahn(dim = 2), example_default_risk(dim = 4),
    fbsde_problem(sde_gbm(c(90, 100), 0.05, c(0, 0.2), 1), driver_linear(), payoff_spread(), 1),
    fbsde_problem(
      sde_gbm(c(90, 100, 110), 0.05, 0.3, correlation), driver_linear(y = -0.05), put,
      horizon = 1, obstacle = put, exercise_times = c(0.5, 1)
    )
  )
}

callback_problems <- function() {
  list(
    system = fbsde_problem(
      sde_custom(c(1, 2), function(t, x) -x, function(t, x) outer(cos(x), 1:3 / 9), noise_dim = 3),
      function(t, x, y, z) z[, , 1] - y[, 2:1], function(x) sin(x),
      horizon = 1, features = function(t, x) x[, 1] * x[, 2]
    ),
    american = fbsde_problem(
      sde_custom(1, drift = 0, diffusion = function(t, x) 0.2 * x), function(...) 0L,
      function(x) pmax(1 - x, 0),
      horizon = 1, terminal_z = function(x) -0.2 * x * (x < 1), obstacle = function(t, x) 1 - x
    )
  )
}

# Its driver gets past the probes, which use few paths, and then goes wrong.
failing_problem <- function(fail) {
  driver <- function(t, x, y, z) if (length(y) > 100) fail(y) else -y
  fbsde_problem(sde_brownian(2), driver, function(x) x[, 1]^2, horizon = 1)
}

solve_and_use <- function(problem, method, n_threads, n_paths = 2049) {
  fit <- fbsde_solve(problem, method, n_steps = 4, n_paths, seed = 1, n_threads = n_threads)
  if (!inherits(method, "fbsde_method_picard")) {
    simulate(fit, nsim = 33, n_steps = 3, seed = 1)
    fbsde_hedge(fit, n_paths = 17, seed = 1)
  }
}

expect_failure <- function(code) {
  stopifnot(inherits(tryCatch(code, treebsde_error = identity), "treebsde_error"))
}

run_method_on <- function(method, problems) {
  message(method$label)
  solve_and_use(problems[[1]], method, n_threads = 1)
  for (problem in problems) {
    if (is.null(problem$obstacle) || !inherits(method, "fbsde_method_picard")) {
      solve_and_use(problem, method, n_threads = 3)
    }
  }
  for (fail in list(function(y) stop("no"), function(y) y / 0, function(y) y[-1])) {
    expect_failure(solve_and_use(failing_problem(fail), method, n_threads = 3, n_paths = 1e4))
  }
}

run_methods <- function() {
  for (method in list(method_model_tree(4096), method_theta(), method_picard(2))) {
    run_method_on(method, c(callback_problems(), native_problems()))
  }
  unsplit <- method_theta(c(0.5, 0.5, 0.5), group_size = Inf, min_leaf = "cv", prune = "cv")
  run_method_on(unsplit, list(example_heston()))
  run_method_on(method_theta(prune = "test"), callback_problems())
}

run_other_parts <- function() {
  message("regression trees and finite differences")
  x <- simulate(sde_brownian(5), nsim = 3001, n_steps = 1, seed = 1, n_threads = 3)$x[, 2, ]
  for (prune in c("none", "test", "cv")) {
    predict(regression_tree(round(x, 1), sin(x[, 1]), prune = prune, seed = 1, n_threads = 3), x)
  }
  heston_adi()
}

run_older_instructions <- function() {
  for (level in seq_len(treebsde:::core_limit_simd(2)) - 1) {
    message("instruction set ", treebsde:::core_limit_simd(level))
    for (method in list(method_model_tree(4096), method_theta(), method_picard(2))) {
      solve_and_use(example_heston(), method, n_threads = 3)
      solve_and_use(example_rainbow(dim = 37), method, n_threads = 3)
    }
  }
}

# Collects garbage at every `step` allocations, or never for 0, while a package function runs.
torture_during <- function(names, step) {
  for (name in names) {
    suppressMessages(trace(
      name, bquote(outer_step <- gctorture2(.(step))), quote(gctorture2(outer_step)),
      print = FALSE, where = asNamespace("treebsde")
    ))
  }
}

# A collection takes some 30 ms, so torture is kept to compiled code and the callbacks under it. The
# bridge to callbacks, which all methods share, gets one at every allocation.
run_tortured <- function() {
  compiler::enableJIT(0)
  problem <- fbsde_problem(
    sde_custom(c(a = 1, b = 2), function(t, x) -x, diffusion = 0.5),
    function(t, x, y, z) z[, 1] - y, function(x) x[, 1] > 0.5,
    horizon = 1
  )
  failing <- failing_problem(function(y) stop("no"))
  solve <- function(problem, method) {
    fbsde_solve(problem, method, n_steps = 2, n_paths = 256, seed = 1, n_threads = 2)[c("y0", "z0")]
  }
  methods <- list(method_theta(group_size = 128), method_picard(1), method_model_tree(1024, 4))
  steps <- c(1, 7, 31)
  expected <- lapply(methods, solve, problem = problem)
  torture_during(c("bind_callback", "shape_result", "confirm_constant", "refuse_error"), 0)
  for (i in seq_along(methods)) {
    message(methods[[i]]$label)
    torture_during("call_core", steps[i])
    stopifnot(identical(solve(problem, methods[[i]]), expected[[i]]))
    if (i == 1) expect_failure(solve(failing, methods[[i]]))
  }
}

if ("gctorture" %in% commandArgs(trailingOnly = TRUE)) {
  run_tortured()
} else {
  run_methods()
  run_other_parts()
  run_older_instructions()
}

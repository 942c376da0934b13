# Small runs through all the compiled code, for tools/sanitize.sh. With the argument "gctorture",
# only the callback path runs, with forced garbage collections.
library(treebsde)
# Runs this small are rightly warned about.
options(warn = -1, treebsde.threads = 3)
# Greeks, regions and steering take no settings, so their work is cut where the package keeps it.
retune <- function(name, ...) {
  values <- utils::modifyList(utils::getFromNamespace(name, "treebsde"), list(...))
  utils::assignInNamespace(name, values, "treebsde")
}
retune("tuning", budget = 1e7, hard_work = 3e7, least_training = 1024, least_steps = 8)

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

# Contracts, jumps and processes that only the default method takes. Their R functions are
# translated, unless the option says otherwise.
contract_problems <- function() {
  assets <- sde_gbm(c(a = 100, b = 95), 0.03, c(0.2, 0.3), 0.4)
  asset <- sde_gbm(c(a = 100), function(t) 0.03 * t, stepfun(0.4, c(0.2, 0.3)))
  rate <- stepfun(0.3, c(0.02, 0.05))
  put <- function(x) pmax(100 - x[, "a"], 0)
  state <- function(forward, driver = function(t, y) -rate(t) * y, terminal = put, ...) {
    fbsde_problem(forward, driver, terminal, horizon = 1, ...)
  }
  merton <- sde_jumps(assets, 0.1, jump_lognormal(-0.5, 0.3, "a"))
  spikes <- jump_custom(function(t, x, e) x - 10 * log(e[, 1]) * e[, 2], dim = 2)
  box <- boundary_absorbing(c(a = 70), c(a = 140), function(t, x) t)
  list(
    note = state(assets, memory = c(low = 100), start = -0.5, events = list(
      event_update(1:5 / 5, function(x) cbind(low = pmin(x[, "low"], apply(x[, 1:2], 1, min)))),
      event_payment(c(-0.5, 0.4, 1), function(x) x[, "low"] > 80),
      event_stop(1:2 / 3, function(x) x[, "b"] > 120, 3)
    )),
    digital = state(assets, function(y) -0.03 * abs(y), function(x) rowMeans(x) > 100),
    barrier = state(asset, boundary = box),
    ball = state(
      sde_brownian(x0 = c(a = 0, b = 0.1, c = 0)), function(y, z) sin(y) + z[, 1],
      boundary = list(
        boundary_absorbing(distance = function(x) 2 - sqrt(rowSums(x^2))),
        boundary_reflecting(c(b = -0.2), c(b = 0.3))
      )
    ),
    american = state(asset, obstacle = put),
    bermudan = state(assets, obstacle = payoff_max_call(100), exercise_times = 0:3 / 3),
    swing = state(asset, events = event_exercise(1:6 / 6, put, rights = 3, wait = 0.2)),
    game = state(assets, events = list(
      event_exercise(1:3 / 3, put), event_exercise(1:2 / 4, 15, by = "issuer")
    )),
    strikes = state(sde_cir(c(a = 1), 1, 1, 2), function(x, y) -x[, 1] * y, function(x) {
      pmax(outer(x[, 1], 1:3 / 2, "-"), 0)
    }),
    cev = state(sde_custom(c(a = 100), 0, function(x) 9 * sqrt(x), lower = 0)),
    tail = state(sde_gbm(c(a = 1), 0, 4), driver_linear(), payoff_call(1)),
    merton = state(sde_jumps(merton, 5, jump_kou(0.4, 10, 5))),
    jump_term = state(merton, function(t, x, y, z, u) pmax(u, 0) - 0.03 * y),
    jump_exercise = state(sde_jumps(asset, 1, jump_kou(0.4, 10, 5)), obstacle = put),
    jump_bermudan = state(merton, obstacle = put, exercise_times = 1:3 / 3),
    jump_barrier = state(sde_jumps(sde_ou(c(a = 100), 2, 100, 20), 3, spikes), boundary = box),
    bates = state(
      sde_jumps(example_heston()$forward, 1, jump_lognormal(-0.1, 0.1)),
      terminal = payoff_put(50)
    )
  )
}

# Problems whose paths follow the trees: coupled, and steered.
guided_problems <- function() {
  coupled <- sde_coupled(c(1, 0.5), function(y, z) 0.1 * z[, , 1] - y, function(y) 0.5 + sin(y) / 9)
  list(
    fbsde_problem(coupled, function(x) x, function(x) x / 2, horizon = 0.5),
    fbsde_problem(sde_coupled(1, function(y) -y, 0.5), function(x) x[, 1], 0, horizon = 0.5),
    example_hjb(dim = 2, lambda = 5)
  )
}

run_contracts <- function(translate) {
  message("contracts and jumps, ", if (translate) "translated" else "in R")
  old <- options(treebsde.translate = translate)
  on.exit(options(old))
  # A poor fit leaves a gap between the bounds, which nested paths narrow. The grid is left free.
  for (problem in contract_problems()[c("bermudan", "jump_bermudan", "american")]) {
    fbsde_solve(problem, method_model_tree(1024, max_leaves = 1), n_paths = 2^14, seed = 1)
  }

  for (problem in c(contract_problems(), guided_problems())) {
    fit <- fbsde_solve(problem, n_steps = 8, n_paths = 2051, seed = 1, n_threads = 3)
    simulate(fit, nsim = 33, n_steps = 3, seed = 1)
    if (treebsde:::has_several_rights(problem)) next
    fbsde_hedge(fit, n_paths = 17, n_steps = 3, seed = 1)
    fbsde_exposure(fit, times = c(0.2, 0.5), n_paths = 65, seed = 1)
  }
}

run_fresh_paths <- function() {
  message("Greeks, regions and fresh predictions")

  solve <- function(problem, ...) fbsde_solve(problem, n_steps = 4, n_paths = 1025, seed = 1, ...)
  fbsde_greeks(solve(example_rainbow(dim = 5)))
  for (problem in contract_problems()[c("note", "barrier", "bermudan", "merton")]) {
    fit <- solve(problem, region = list(lower = c(a = 90), upper = c(a = 110)))
    fbsde_greeks(fit, assets = "a")
    x <- rbind(problem$forward$x0)
    predict(fit, x = 1.01 * x)
    predict(fit, t = 0.5, x = x, interval = TRUE)
    fbsde_gradient(fit)
  }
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
    for (problem in contract_problems()[c("note", "ball", "merton")]) {
      fbsde_solve(problem, n_steps = 4, n_paths = 1025, seed = 1, n_threads = 3)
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
  run_contracts(translate = TRUE)
  run_contracts(translate = FALSE)
  run_fresh_paths()
  run_other_parts()
  run_older_instructions()
}

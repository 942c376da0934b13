# How long Ctrl-C may have to wait: the most processor time between two checks for an interrupt,
# over a whole job or its first 20 seconds. R calls the hook R_PolledEvents at each check.

if (.Platform$OS.type != "unix") stop("This topic needs Linux or macOS.")

Rcpp::cppFunction(
  includes = c(
    "#include <R_ext/eventloop.h>", "#include <ctime>",
    "static std::clock_t last, longest;",
    "static void note() { longest = std::max(longest, std::clock() - last); last = std::clock(); }"
  ),
  "double take_longest_gap() {
    note();
    R_PolledEvents = note;
    return static_cast<double>(std::exchange(longest, 0)) / CLOCKS_PER_SEC;
  }",
  env = environment()
)

asset <- sde_gbm(c(s = 100), 0.03, 0.2)
assets <- sde_gbm(rep(100, 1000), 0.03, 0.2, 0.3)
put <- function(x) pmax(100 - x[, 1], 0)
kinked <- function(y) -0.03 * y - 0.02 * pmax(y, 0)
state <- function(forward = asset, driver = kinked, terminal = put, ...) {
  fbsde_problem(forward, driver, terminal, horizon = 1, ...)
}
solve <- function(problem, ...) fbsde_solve(problem, ..., seed = 1, time_limit = 20)
jumping <- function(intensity, forward = asset, jump = jump_lognormal(0, 0.2 / sqrt(intensity))) {
  sde_jumps(forward, intensity, jump)
}
spikes <- jump_custom(function(x, e) x + e[, 1] - 0.5)
box <- boundary_absorbing(60, 150)
few <- sde_gbm(rep(100, 10), 0.03, 0.2)
dates <- 1:1e4 / 1e4

jobs <- alist(
  "5,000 jumps a path" = solve(state(jumping(5000))),
  "5,000 jumps, linear" = solve(state(jumping(5000), driver_linear())),
  "1,000 typed jumps and a boundary" = solve(state(jumping(1000, jump = spikes), boundary = box)),
  "100 jumps of 1,000 assets" = solve(state(jumping(100, assets), terminal = payoff_basket(100))),
  "jumps, their term and exercise" = solve(
    state(jumping(300), function(y, u, t, x, z) pmax(u, 0) - 0.03 * y, obstacle = put)
  ),
  "simulating jumps" = simulate(jumping(5000), nsim = 1e4, n_steps = 2, seed = 1),
  "10,000 payments" = solve(state(events = event_payment(dates, put))),
  "10,000 breaks" = solve(state(sde_cir(1, 1, 1, 1), function(t, y) -t * y, breaks = dates)),
  "1,000 rights" = solve(state(events = event_exercise(1:2000 / 2000, put, rights = 1000))),
  "2,000 payoffs" = solve(state(terminal = function(x) pmax(outer(x[, 1], 1:2000 / 10, "-"), 0))),
  "a box in 1,000 dimensions" = solve(
    state(assets, terminal = payoff_basket(100), boundary = boundary_reflecting(70, 140))
  ),
  "nested bounds" = solve(
    state(few, obstacle = payoff_max_call(100), exercise_times = 1:9 / 9),
    tolerance = 1e-3
  ),
  "a coupled process" = solve(state(
    sde_coupled(rep(1, 300), 0, function(y) 0.3 + sin(y) / 9),
    terminal = function(x) rowMeans(sin(x))
  )),
  "steering" = solve(example_hjb(100, lambda = 100)),
  "Greeks" = fbsde_greeks(solve(example_rainbow(1000))),
  "hedge and exposure" = {
    fit <- solve(state(jumping(20, few), terminal = payoff_basket(100)))
    fbsde_hedge(fit, n_paths = 1e5, seed = 1)
    fbsde_exposure(fit, 1:9 / 10, n_paths = 1e5, seed = 1)
  }
)

old <- options(treebsde.threads = 1)
for (name in names(jobs)) {
  take_longest_gap()
  tryCatch(suppressWarnings(eval(jobs[[name]])), treebsde_error_time_limit = function(cause) NULL)
  report(paste("longest wait in seconds,", name), take_longest_gap(), at_most = 1)
}
options(old)

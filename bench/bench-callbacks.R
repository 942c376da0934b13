# Problems typed as R functions, against their twins made of building blocks.

with_translation <- function(is_on, code) {
  previous <- options(treebsde.translate = is_on)
  on.exit(options(previous))
  code
}

typed_twin <- function(problem, driver, terminal) {
  fbsde_problem(
    problem$forward, driver, terminal, problem$horizon,
    obstacle = if (!is.null(problem$obstacle)) terminal, exercise_times = problem$exercise_times
  )
}

squares <- list(
  driver = function(t, x, y, z) -rowSums(z^2) / 2,
  terminal = function(x) log((1 + rowSums(x^2)) / 2)
)
twins <- list(
  black_scholes = list(
    problem = example_black_scholes(),
    driver = function(t, x, y, z) -0.03 * y - (0.05 - 0.03 + 0.04) / 0.2 * z[, 1],
    terminal = function(x) pmax(x[, 1] - 100, 0)
  ),
  bermudan_put = list(
    problem = bench_case("bermudan_put")$problem,
    driver = function(t, x, y, z) -0.06 * y,
    terminal = function(x) pmax(40 - x[, 1], 0)
  ),
  rainbow_100 = list(
    problem = example_rainbow(100),
    driver = function(t, x, y, z) -0.04 * y - 0.1 * rowSums(z),
    terminal = function(x) pmax(apply(x, 1, max) - 100, 0)
  ),
  two_rates_100 = list(
    problem = example_two_rates(100),
    driver = function(t, x, y, z) {
      -0.04 * y - 0.1 * rowSums(z) + 0.02 * pmax(rowSums(z) / 0.2 - y, 0)
    },
    terminal = function(x) {
      best <- apply(x, 1, max)
      pmax(best - 120, 0) - 2 * pmax(best - 150, 0)
    }
  ),
  hjb_100 = c(list(problem = example_hjb()), squares),
  hjb_10000 = c(list(problem = example_hjb(10000), n_steps = 4, n_paths = 4000), squares)
)

for (name in names(twins)) {
  twin <- twins[[name]]
  typed <- typed_twin(twin$problem, twin$driver, twin$terminal)
  run <- function(problem, n_threads = 1) {
    fbsde_solve(
      problem,
      n_steps = twin[["n_steps"]], n_paths = twin[["n_paths"]], seed = 1, n_threads = n_threads
    )
  }
  times <- seconds(
    blocks = run(twin$problem), typed = run(typed), two_threads = run(typed, 2),
    in_r = with_translation(FALSE, run(typed)),
    repeats = if (name == "two_rates_100") 1 else 3
  )
  report(
    paste("Typed functions against building blocks,", name), times[["typed"]] / times[["blocks"]],
    at_most = 1.3, note = show_times(times)
  )
  report(
    paste("Typed functions, two threads against one,", name),
    times[["typed"]] / times[["two_threads"]],
    at_least = if (times[["blocks"]] > 0.5) 1.7 else NA
  )
  report(paste("The same functions run in R,", name), times[["in_r"]] / times[["blocks"]])
  translating <- seconds(for (k in 1:10) treebsde:::translate_problem(typed)) / 10
  report(paste("Milliseconds to translate and check them,", name), 1000 * translating)
}

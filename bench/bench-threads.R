# Two threads against one, for both tree methods.

compare <- function(label, name, ...) {
  problem <- bench_case(name)$problem
  solve <- function(n_threads) fbsde_solve(problem, ..., seed = 1, n_threads = n_threads)
  times <- seconds(one = solve(1), two = solve(2), repeats = 3)
  report(
    paste0("Two threads against one, ", label, ", ", name), times[["one"]] / times[["two"]],
    at_least = 1.8, note = show_times(times)
  )
}

compare("theta", "black_scholes", method_theta(), n_steps = 20, n_paths = 4e5)
compare("theta", "rainbow_100", method_theta(), n_steps = 3, n_paths = 8000)
compare("default", "black_scholes")
compare("default", "rainbow_100")
compare("default with 2e6 paths", "black_scholes", n_paths = 2e6)
compare("default with 1e5 paths", "rainbow_100", n_paths = 1e5)

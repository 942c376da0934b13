# Two threads against one, for both tree methods. A shared machine's cores change speed from second
# to second, so each figure is the median over pairs of runs that follow one another.

paired_ratio <- function(one, two, n_pairs) {
  times <- replicate(n_pairs, seconds(one = one(), two = two(), repeats = 1))
  ratios <- times["one", ] / times["two", ]
  list(value = stats::median(ratios), note = sprintf(
    "%d pairs, from %.2f to %.2f; %s", n_pairs, min(ratios), max(ratios),
    show_times(apply(times, 1, stats::median))
  ))
}

compare <- function(label, name, ..., n_pairs = 5) {
  problem <- bench_case(name)$problem
  solve <- function(n_threads) fbsde_solve(problem, ..., seed = 1, n_threads = n_threads)
  ratio <- paired_ratio(function() solve(1), function() solve(2), n_pairs)
  report(
    paste0("Two threads against one, ", label, ", ", name), ratio$value,
    at_least = 1.8, note = ratio$note
  )
}

compare("theta", "black_scholes", method_theta(), n_steps = 20, n_paths = 4e5)
compare("theta", "rainbow_100", method_theta(), n_steps = 3, n_paths = 8000)
compare("default", "black_scholes", n_pairs = 15)
compare("default", "rainbow_100")
compare("default with 2e6 paths", "black_scholes", n_paths = 2e6)

# Processes share nothing, so this is the most that the machine has to give.
if (.Platform$OS.type == "unix") {
  solve <- function(seed) {
    fbsde_solve(example_black_scholes(), n_paths = 1e6, seed = seed, n_threads = 1)$y0
  }
  ratio <- paired_ratio(
    function() lapply(1:2, solve), function() parallel::mclapply(1:2, solve, mc.cores = 2), 3
  )
  report("Two processes against one", ratio$value, note = ratio$note)
}

# Time to a relative error of 1e-3 in 100 dimensions, on one thread: the default method against
# multilevel Picard.

goal <- 1e-3

picard <- function(case, iterations, n_seeds, n_paths = NULL) {
  method <- method_picard(iterations)
  over_seeds(function(seed) {
    fbsde_solve(case$problem, method, n_paths = n_paths, seed = seed, n_threads = 1)$y0
  }, case$truth, n_seeds)
}

for (name in c("rainbow_100", "two_rates_100")) {
  case <- bench_case(name)
  ours <- default_time_to(case, goal, n_seeds = 4, n_threads = 1)
  report(paste("Error of the default,", name), ours$error, at_most = goal, note = ours$note)

  # The published method gains accuracy by iterating, and would need days or more to reach the goal.
  # Its error falls more slowly than 1 / sqrt(time), so that law understates its cost.
  deep <- picard(case, iterations = 6, n_seeds = 6)
  needed <- deep$seconds * (deep$error / goal)^2
  report("Picard's time over it (extrapolated)", needed / ours$seconds,
    at_least = 100,
    note = sprintf(
      "6 iterations: error %.2g in %.2g s over 6 seeds; extrapolated as 1 / sqrt(time) to %.0f s",
      deep$error, deep$seconds, needed
    )
  )

  # Not the published method: the mean of many shallow runs, which keeps their bias.
  shallow <- picard(case, iterations = 2, n_seeds = 4, n_paths = 1e5)
  report("Error of the mean of 25,000 runs of 2 iterations", shallow$error,
    note = sprintf("%.2g s, %.2g times ours", shallow$seconds, shallow$seconds / ours$seconds)
  )
}

# Time to a relative error of 1e-3 in 100 dimensions, on one thread: the default method against
# least-squares Monte Carlo in plain R and against the theta scheme on xgboost or ranger.

goal <- 1e-3

# The peer's paths grow until three seeds together meet the goal, or one run takes about 20 times
# our time.
chase <- function(solve, case, budget, n_paths) {
  seeded <- function(seed) {
    set.seed(seed)
    solve(n_paths)
  }
  repeat {
    result <- over_seeds(seeded, case$truth, n_seeds = 1)
    if (result$error <= goal) result <- over_seeds(seeded, case$truth, n_seeds = 3)
    room <- budget / result$seconds
    if (result$error <= goal || room < 1.3) break
    n_paths <- round(n_paths * min(room, 2))
  }
  c(result, n_paths = n_paths)
}

compare <- function(label, solve, case, ours, first_paths) {
  peer <- chase(solve, case, 20 * ours$seconds, first_paths)
  ratio <- peer$seconds / ours$seconds
  note <- sprintf("%d paths, %.3g s, %.3g times ours", peer$n_paths, peer$seconds, ratio)
  if (peer$error <= goal) {
    note <- sprintf("%s; error %.1e over 3 seeds", note, peer$error)
    report(paste("Time over it,", label), ratio, at_least = 20, note = note)
  } else {
    report(paste("Error when time is up,", label), peer$error, note = note)
  }
}

has_xgboost <- requireNamespace("xgboost", quietly = TRUE)
for (name in c("hjb_100", "two_rates_100")) {
  case <- bench_case(name)
  ours <- default_time_to(case, goal, n_seeds = 4, n_threads = 1)
  report(paste("Error of the default,", name), ours$error, at_most = goal, note = ours$note)
  for (with_coordinates in c(FALSE, TRUE)) {
    compare(
      paste("least squares on the", if (with_coordinates) "payoff and state" else "payoff"),
      function(n_paths) least_squares_bsde(case$plain, 4, n_paths, with_coordinates),
      case, ours,
      first_paths = 4000
    )
  }
  learn <- if (has_xgboost) learn_xgboost else learn_ranger
  compare(
    paste("theta scheme on", if (has_xgboost) "xgboost" else "ranger"),
    function(n_paths) theta_in_r(case$plain, learn, 2, n_paths), case, ours,
    first_paths = 200
  )
}

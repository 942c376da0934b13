# Time to a relative error of 1e-3 in one dimension: the default method against the theta scheme,
# on two threads.

goal <- 1e-3

# One long run gives the bias and the noise of a path, and so the paths that the goal needs. A run
# of that size is then timed.
theta_time_to_goal <- function(case, n_steps, theta = c(0.5, 1, 0.5), ...) {
  method <- method_theta(theta, ..., keep_groups = 0)
  solve <- function(n) fbsde_solve(case$problem, method, n_steps, n, seed = 1, n_threads = 2)
  long <- solve(max(1.2e7 %/% n_steps, 1e6))
  variance <- (long$std_error / case$truth)^2
  bias_squared <- max((long$y0 / case$truth - 1)^2 - variance, 0)
  n_paths <- ceiling(long$n_paths * variance / max(goal^2 - bias_squared, 0))
  time <- if (n_paths < long$n_paths / 4) {
    seconds(solve(n_paths))
  } else {
    long$elapsed * n_paths / long$n_paths
  }
  data.frame(seconds = time, note = sprintf(
    "theta = (%s), %d step(s): bias %.1e, %.3g paths, %.3g s",
    toString(theta), n_steps, sqrt(bias_squared), n_paths, time
  ))
}

for (name in c("black_scholes", "two_rates_1")) {
  case <- bench_case(name)
  ours <- default_time_to(case, goal, n_seeds = 10, n_threads = 2)
  report(paste("Error of the default,", name), ours$error, at_most = goal, note = ours$note)
  compare <- function(label, runs) {
    best <- runs[which.min(runs$seconds), ]
    report(
      paste0("Theta's time over it, ", label), best$seconds / ours$seconds,
      at_least = if (is.finite(best$seconds)) 20 else NA, note = best$note
    )
  }
  compare("the paper's steps and trees", if (name == "black_scholes") {
    theta_time_to_goal(case, 20)
  } else {
    theta_time_to_goal(case, 10, group_size = 5e4, min_leaf = "cv")
  })
  # One step grows no tree: it is plain Monte Carlo, which a nearly linear driver lets through.
  few_steps <- do.call(rbind, c(
    lapply(c(1, 2), theta_time_to_goal, case = case, theta = c(0.5, 0.5, 0.5)),
    lapply(c(1, 2), theta_time_to_goal, case = case)
  ))
  compare("best settings in hindsight", few_steps)
}

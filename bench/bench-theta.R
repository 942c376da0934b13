# method_theta() against the same scheme in plain R on rpart and on ranger, on one thread. Groups
# are independent and cost alike, so each side is timed on a few and the time is scaled to one.

cases <- data.frame(
  dim = c(1, 10, 100), n_steps = c(20, 8, 2), our_groups = c(200, 40, 10), peer_groups = c(4, 1, 1),
  target = c(25, 10, 10)
)
for (size in split(cases, cases$dim)) {
  case <- bench_case(paste0("rainbow_", size$dim))
  peer <- function(learn) theta_in_r(case$plain, learn, size$n_steps, 1000 * size$peer_groups)
  set.seed(1)
  times <- seconds(
    ours = fbsde_solve(
      case$problem, method_theta(), size$n_steps, 1000 * size$our_groups,
      seed = 1, n_threads = 1
    ),
    rpart = peer(learn_rpart),
    ranger = peer(learn_ranger),
    repeats = if (size$dim < 100) 3 else 1
  ) / c(size$our_groups, size$peer_groups, size$peer_groups)
  report(
    paste("Speed-up over the faster of rpart and ranger, D =", size$dim),
    min(times[-1]) / times[["ours"]],
    at_least = size$target,
    note = sprintf(
      "A group of 1,000 paths and %d steps: %s; scaled from %d groups, and %d for the peers",
      size$n_steps, show_times(times), size$our_groups, size$peer_groups
    )
  )
}

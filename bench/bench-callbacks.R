# Problems in 100 dimensions typed as R functions, against their native twins.

time_on_workers <- function(problem) {
  previous <- future::plan(future::multisession, workers = 2)
  on.exit(future::plan(previous))
  seconds(fbsde_solve(problem, seed = 1, distributed = TRUE), repeats = 1)
}

for (name in c("hjb_100", "rainbow_100", "two_rates_100")) {
  case <- bench_case(name)
  typed <- fbsde_problem(
    case$problem$forward, function(t, x, y, z) case$plain$driver(y, z), case$plain$terminal,
    case$problem$horizon
  )
  for (n_threads in 1:2) {
    times <- seconds(
      native = fbsde_solve(case$problem, seed = 1, n_threads = n_threads),
      typed = fbsde_solve(typed, seed = 1, n_threads = n_threads),
      repeats = if (name == "two_rates_100") 1 else 2
    )
    report(
      sprintf("R functions against native, %s, %d thread(s)", name, n_threads),
      times[["typed"]] / times[["native"]],
      at_most = 3, note = show_times(times)
    )
  }
  if (name == "two_rates_100") {
    report(
      paste("The same on two future workers,", name), time_on_workers(typed) / times[["native"]],
      at_most = 3
    )
  }
}

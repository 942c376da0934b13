# The time of a default solve in units of U, and of a tight tolerance, on two threads.

for (name in names(standard_problems)) {
  problem <- standard_problems[[name]]()$problem
  times <- vapply(1:3, function(seed) fbsde_solve(problem, seed = seed, n_threads = 2)$elapsed, 0)
  report(
    paste("Default solve over U,", name), max(times) / unit_time(),
    at_most = if (problem$dims[["n"]] <= 10) 0.2 else 1,
    note = sprintf("the slowest of 3 seeds, %.3g s; U is %.3g s", max(times), unit_time())
  )
}

# A half-width of 5e-5 of the price, on two threads.

for (name in c("black_scholes", "heston")) {
  case <- standard_problems[[name]]()
  fit <- fbsde_solve(case$problem, tolerance = 5e-5 * case$y0, seed = 1, n_threads = 2)
  report(
    paste("Relative half-width reached,", name), diff(confint(fit)[1, ]) / 2 / case$y0,
    at_most = 5e-5,
    note = sprintf(
      "error %.1e in %.3g s, with %d steps and %g paths",
      fit$y0 / case$y0 - 1, fit$elapsed, fit$n_steps, fit$n_paths
    )
  )
}

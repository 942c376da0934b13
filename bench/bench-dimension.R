# The rainbow option in up to 10,000 dimensions, each default solve in a process of its own.

solve <- function(dim) {
  problem <- example_rainbow(dim)
  fit <- fbsde_solve(problem, seed = 1, n_threads = 2)
  size <- problem$reference$y0
  list(error = abs(fit$y0 / size - 1), noise = fit$std_error / size, seconds = fit$elapsed)
}

smaller <- in_child(solve, 100)
for (dim in c(1000, 10000)) {
  run <- in_child(solve, dim)
  name <- paste0("rainbow_", dim)
  report(
    paste("Relative error,", name), run$value$error,
    at_most = 1e-3, note = sprintf("standard error %.1e", run$value$noise)
  )
  report(
    paste("Time over that of a tenth the dimension,", name),
    run$value$seconds / smaller$value$seconds,
    at_most = 10, note = sprintf("%.3g s and %.3g s", run$value$seconds, smaller$value$seconds)
  )
  report(paste("Peak memory in GB,", name), run$peak_mb / 1024, at_most = 4)
  smaller <- run
}

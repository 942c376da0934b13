# Time and peak memory with ten times the paths, each solve in a process of its own.

solve <- function(method, n_paths) {
  problem <- example_rainbow(10)
  fbsde_solve(problem, method, n_steps = 8, n_paths = 1e4, seed = 1, n_threads = 2)
  fbsde_solve(problem, method, n_steps = 8, n_paths = n_paths, seed = 1, n_threads = 2)$elapsed
}

compare <- function(label, method, n_paths) {
  few <- in_child(solve, method, n_paths)
  many <- in_child(solve, method, 10 * n_paths)
  sizes <- sprintf("rainbow_10, 8 steps, %g and %g paths", n_paths, 10 * n_paths)
  report(
    paste("Ten times the paths: time,", label), many$value / few$value,
    at_most = 11, note = sprintf("%s: %.3g s and %.3g s", sizes, few$value, many$value)
  )
  report(
    paste("Ten times the paths: peak memory,", label), many$peak_mb / few$peak_mb,
    at_most = 1.2, note = sprintf("%.0f MB and %.0f MB, R included", few$peak_mb, many$peak_mb)
  )
}

compare("theta", method_theta(), 5e4)
compare("default", method_model_tree(), 5e5)

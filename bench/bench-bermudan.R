# Error against time for Bermudan options, on one thread: the default method beside
# Longstaff-Schwartz in plain R.

n_seeds <- 4
for (name in c("bermudan_put", "bermudan_max_call_2")) {
  case <- bench_case(name)
  show <- function(label, solve, ...) {
    result <- over_seeds(solve, case$truth, n_seeds)
    note <- sprintf("%.3g s; root mean square over %d seeds", result$seconds, n_seeds)
    report(paste0("Error, ", name, ", ", label), result$error, ..., note = note)
  }
  ours <- function(...) function(seed) fbsde_solve(case$problem, ..., seed = seed, n_threads = 1)$y0

  show("default", ours(), at_most = if (name == "bermudan_put") 1e-3 else 2e-3)
  show("default, 10,000 paths", ours(n_paths = 1e4))
  for (n_paths in c(1e4, 1e5, 3e5)) {
    show(sprintf("Longstaff-Schwartz, %g paths", n_paths), function(seed) {
      set.seed(seed)
      longstaff_schwartz(case$plain, n_paths)
    })
  }
}

# Default solves on the portable path, which Windows and ARM machines take, against AVX2. The times
# are processor times on one thread.

use_level <- treebsde:::core_limit_simd
levels <- c(portable = 0, avx2 = 1)

time_levels <- function(problem, repeats = 3) {
  on.exit(use_level(2))
  time_level <- function(level) {
    use_level(level)
    sum(system.time(fbsde_solve(problem, seed = 1, n_threads = 1))[c("user.self", "sys.self")])
  }
  apply(replicate(repeats, vapply(levels, time_level, 0)), 1, min)
}

if (use_level(2) == 0) {
  cat("This machine has the portable path alone.\n")
} else {
  problems <- c(
    "black_scholes", "heston", "two_rates_1", "rainbow_10", "rainbow_100", "hjb_100", "bermudan_put"
  )
  for (name in problems) {
    times <- time_levels(bench_case(name)$problem)
    report(
      paste("Portable time over AVX2 time,", name), times[["portable"]] / times[["avx2"]],
      at_most = 1.8, note = show_times(times)
    )
  }
}

# The default method's accuracy and the coverage of its interval, at default settings.
#
#   Rscript bench/accuracy.R [pattern] [seeds]
#
# The pattern picks problems by "group/name", such as "^jumps/" or "heston". Seeds are 1 to 20
# unless a count is given. Each run is saved as it ends, under build/accuracy, and is not repeated:
# delete that folder after changing the method. The problems are in tests/testthat/helper-known-*.R.
library(treebsde)
source("bench/helpers.R")
source("bench/problems.R")

#' @param name String, "group/name".
#' @param seeds Integer vector.
run_problem <- function(name, seeds) {
  delayedAssign("case", bench_case(name))
  file <- file.path("build/accuracy", paste0(name, ".rds"))
  run_saved(seeds, file, function(seed) score_solve(case, seed))
}

#' @param name String.
#' @param runs Data frame from `run_problem()`.
summarise_runs <- function(name, runs) {
  rms <- function(x) sqrt(mean(x^2))
  percent <- function(x) if (is.na(x)) "" else paste0(signif(100 * x, 2), "%")
  sprintf(
    "| %s | %.1e | %.1e | %d of %d | %s | %.2f | %.2f | %d |",
    name, rms(runs$error), mean(runs$half_width), sum(runs$covers), nrow(runs),
    percent(rms(runs$z_error)), stats::median(runs$seconds), stats::median(runs$elapsed),
    length(unique(runs$seed[runs$has_warned]))
  )
}

arguments <- commandArgs(trailingOnly = TRUE)
seeds <- seq_len(as.integer(c(arguments[-1], 20)[1]))

writeLines(c(
  "| Problem | Error | Half-width | Covered | Z0 | Processor seconds | Elapsed | Warned |",
  "|---|--:|--:|--:|--:|--:|--:|--:|"
))
for (name in grep(c(arguments, ".")[1], names(bench_problems), value = TRUE)) {
  writeLines(summarise_runs(name, run_problem(name, seeds)))
}

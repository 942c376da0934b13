# The default method on coupled equations and on drivers that are steep in Z, against their known
# solutions: `Rscript bench/coupled.R [seeds] [pattern]`. Errors are relative and in norm. Times are
# processor times on one thread, in units of U, the time of rnorm(1e8).

library(treebsde)

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
setwd(dirname(dirname(normalizePath(script))))
source("tests/testthat/helper-known-coupled.R")

arguments <- commandArgs(trailingOnly = TRUE)
n_seeds <- if (length(arguments) > 0) as.integer(arguments[1]) else 5
cases <- c(known_coupled, known_steep)
if (length(arguments) > 1) cases <- cases[grep(arguments[2], names(cases))]

#' The processor seconds that code takes
#'
#' @param code Any code.
processor_time <- function(code) {
  sum(system.time(code)[c("user.self", "sys.self")])
}

#' Solve one case with one seed
#'
#' @param seed Whole number.
#' @param case List of a `problem` and its true `y0`.
#' @return Named numeric vector.
measure <- function(seed, case) {
  seconds <- processor_time(
    fit <- suppressWarnings(fbsde_solve(case$problem, seed = seed, n_threads = 1))
  )
  ends <- confint(fit)
  relative <- function(values) sqrt(sum(values^2) / sum(case$y0^2))
  c(
    error = relative(fit$y0 - case$y0), half_width = relative(ends[, 2] - ends[, 1]) / 2,
    covered = mean(ends[, 1] <= case$y0 & case$y0 <= ends[, 2]), seconds = seconds
  )
}

unit <- 10 * processor_time(stats::rnorm(1e7))
cat(sprintf("U is %.1f s. Seeds: %d.\n", unit, n_seeds))
cat(sprintf("%-16s %9s %10s %8s %7s\n", "", "rms error", "half-width", "covered", "time"))
for (name in names(cases)) {
  runs <- vapply(seq_len(n_seeds), measure, numeric(4), cases[[name]]())
  cat(sprintf(
    "%-16s %9.1e %10.1e %7.0f%% %5.1f U\n", name, sqrt(mean(runs["error", ]^2)),
    mean(runs["half_width", ]), 100 * mean(runs["covered", ]), mean(runs["seconds", ]) / unit
  ))
}

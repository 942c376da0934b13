# The default method's accuracy and the coverage of its interval, at default settings.
#
#   Rscript bench/accuracy.R [pattern] [seeds]
#
# Unless a count is given, seeds are 1 to 100 up to 10 dimensions, and 1 to 20 above that or with
# early exercise. Each run is saved as it ends, under build/accuracy, and is not repeated: delete
# that folder after changing the method. The problems are in tests/testthat/helper-known-*.R.
library(treebsde)
source("tests/testthat/helper-known-problems.R")
source("tests/testthat/helper-known-hard.R")
source("tests/testthat/helper-known-jumps.R")

folder <- "build/accuracy"
arguments <- commandArgs(trailingOnly = TRUE)
problems <- c(standard_problems, uneven_problems, exercise_problems, hard_problems, jump_problems)
problems <- problems[grep(c(arguments, ".")[1], names(problems))]

# The errors of one solve, with a row for each component of Y.
run_once <- function(case, seed) {
  has_warned <- FALSE
  started <- proc.time()
  fit <- withCallingHandlers(
    fbsde_solve(case$problem, seed = seed),
    treebsde_warning = function(cause) {
      has_warned <<- TRUE
      invokeRestart("muffleWarning")
    }
  )
  seconds <- sum((proc.time() - started)[1:2])
  interval <- unname(confint(fit)[seq_along(case$y0), , drop = FALSE])
  size <- ifelse(case$y0 == 0, 1, abs(case$y0))
  z0 <- case$z0 %||% NA
  data.frame(
    seed = seed, error = (fit$y0 - case$y0) / size,
    half_width = (interval[, 2] - interval[, 1]) / 2 / size,
    covers = interval[, 1] <= case$y0 + case$uncertainty &
      case$y0 - case$uncertainty <= interval[, 2],
    noise = fit$std_error / size, time_step = fit$bias$time_step / size,
    regression = fit$bias$regression / size, uncertainty = case$uncertainty / size,
    z_error = sqrt(sum((fit$z0 - z0)^2) / sum(z0^2)),
    has_warned = has_warned, seconds = seconds
  )
}

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

run_problem <- function(name) {
  case <- problems[[name]]()
  file <- file.path(folder, paste0(name, ".rds"))
  runs <- if (file.exists(file)) readRDS(file)
  is_small <- case$problem$dims[["n"]] <= 10 && is.null(case$problem$obstacle)
  n_seeds <- as.numeric(c(arguments[-1], if (is_small) 100 else 20)[1])
  for (seed in setdiff(seq_len(n_seeds), runs$seed)) {
    runs <- rbind(runs, run_once(case, seed))
    saveRDS(runs, file)
  }
  runs[runs$seed <= n_seeds, ]
}

summarise_runs <- function(name, runs) {
  rms <- function(x) sqrt(mean(x^2))
  percent <- function(x) if (is.na(x)) "" else paste0(signif(100 * x, 2), "%")
  sprintf(
    "| %s | %d | %.1e | %.0f%% | %.1f | %s | %.2f | %d |",
    name, max(runs$seed), rms(runs$error), 100 * mean(runs$covers),
    mean(runs$half_width) / rms(runs$error), percent(rms(runs$z_error)),
    stats::median(runs$seconds), length(unique(runs$seed[runs$has_warned]))
  )
}

dir.create(folder, recursive = TRUE, showWarnings = FALSE)
writeLines(c(
  "| Problem | Runs | RMSE | Coverage | Width | Z0 | Seconds | Warned |",
  "|---|--:|--:|--:|--:|--:|--:|--:|"
))
for (name in names(problems)) writeLines(summarise_runs(name, run_problem(name)))

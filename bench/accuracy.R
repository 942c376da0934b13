# The default method's accuracy and the coverage of its interval, at default settings.
#
#   Rscript bench/accuracy.R [pattern] [seeds]
#
# The pattern picks problems by "group/name", such as "^jumps/" or "heston". Seeds are 1 to 20
# unless a count is given. Each run is saved as it ends, under build/accuracy, and is not repeated:
# delete that folder after changing the method. The problems are in tests/testthat/helper-known-*.R.
library(treebsde)
for (file in Sys.glob("tests/testthat/helper-known-*.R")) source(file)

# A contract's truth may be a pair of published bounds, and is then anything between them.
contract_case <- function(contract) {
  function() {
    ends <- range(contract$truth())
    c(known(contract$problem(), mean(ends), uncertainty = diff(ends) / 2), is_range = TRUE)
  }
}

groups <- list(
  standard = standard_problems, uneven = uneven_problems, exercise = exercise_problems,
  hard = hard_problems, jumps = jump_problems, contracts = lapply(known_contracts(), contract_case),
  coupled = known_coupled, steep = known_steep
)

# One solve, with a row for each component of Y. Errors and widths are relative to the size of Y0.
run_once <- function(case, seed) {
  has_warned <- FALSE
  time <- system.time(gcFirst = FALSE, fit <- withCallingHandlers(
    fbsde_solve(case$problem, seed = seed),
    treebsde_warning = function(cause) {
      has_warned <<- TRUE
      invokeRestart("muffleWarning")
    }
  ))
  ends <- unname(confint(fit)[seq_along(case$y0), , drop = FALSE])
  size <- if (any(case$y0 != 0)) sqrt(mean(case$y0^2)) else 1
  slack <- c(case$uncertainty, 0)[1]
  z0 <- if (is.null(case$z0)) NA else case$z0
  data.frame(
    seed = seed, error = pmax(abs(fit$y0 - case$y0) - isTRUE(case$is_range) * slack, 0) / size,
    half_width = (ends[, 2] - ends[, 1]) / 2 / size,
    covers = ends[, 1] <= case$y0 + slack & case$y0 - slack <= ends[, 2],
    z_error = sqrt(sum((fit$z0 - z0)^2) / sum(z0^2)),
    has_warned = has_warned, seconds = sum(time[1:2]), elapsed = time[["elapsed"]]
  )
}

run_problem <- function(name, make_case, seeds) {
  file <- file.path("build/accuracy", paste0(name, ".rds"))
  dir.create(dirname(file), recursive = TRUE, showWarnings = FALSE)
  runs <- if (file.exists(file)) readRDS(file)
  delayedAssign("case", make_case())
  for (seed in setdiff(seeds, runs$seed)) {
    runs <- rbind(runs, run_once(case, seed))
    saveRDS(runs, file)
  }
  runs[runs$seed %in% seeds, ]
}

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
problems <- unlist(unname(groups), recursive = FALSE)
names(problems) <- paste0(rep(names(groups), lengths(groups)), "/", names(problems))

writeLines(c(
  "| Problem | Error | Half-width | Covered | Z0 | Processor seconds | Elapsed | Warned |",
  "|---|--:|--:|--:|--:|--:|--:|--:|"
))
for (name in grep(c(arguments, ".")[1], names(problems), value = TRUE)) {
  writeLines(summarise_runs(name, run_problem(name, problems[[name]], seeds)))
}

# The default method on contracts and bounded domains: error, coverage, and time in U, which is the
# time of rnorm(1e8) in the same run.
#
#   Rscript bench/contracts.R [pattern] [seeds]
#
# Solves use two threads and seeds 1 to 20, unless a count is given. Each run is saved as it ends,
# under build/contracts, and is not repeated: delete that folder after changing the method. The
# problems are in tests/testthat/helper-known-contracts.R.
library(treebsde)
source("tests/testthat/helper-known-contracts.R")

folder <- "build/contracts"
arguments <- commandArgs(trailingOnly = TRUE)
contracts <- known_contracts()
contracts <- contracts[grep(c(arguments, ".")[1], names(contracts))]
seeds <- seq_len(as.integer(c(arguments[-1], 20)[1]))

# The first row whose pattern fits a name holds. Errors and widths are relative.
targets <- data.frame(
  pattern = c("^benchop", "^heston|^swing", "^max_call", "^convertible", "."),
  error = c(2e-4, 1e-3, 5e-4, 5e-4, 1e-3),
  width = c(Inf, Inf, 3e-3, 5e-3, Inf),
  time = c(0.5, 1, 2, 4, Inf)
)

unit <- system.time(rnorm(1e8))

# The error is the distance from the truth, or from the nearer of its published bounds.
run_once <- function(contract, truth, seed) {
  time <- system.time(
    fit <- suppressWarnings(fbsde_solve(contract$problem(), seed = seed, n_threads = 2))
  )
  interval <- unname(confint(fit)[1, ])
  data.frame(
    seed = seed, y0 = fit$y0, error = (fit$y0 - min(max(fit$y0, truth[1]), truth[2])) / truth[1],
    width = diff(interval) / truth[1], covers = interval[1] <= truth[2] && interval[2] >= truth[1],
    time = time[["elapsed"]] / unit[["elapsed"]], processor = sum(time[1:2]) / sum(unit[1:2])
  )
}

run_contract <- function(name) {
  file <- file.path(folder, paste0(name, ".csv"))
  runs <- if (file.exists(file)) utils::read.csv(file)
  for (seed in setdiff(seeds, runs$seed)) {
    runs <- rbind(runs, run_once(contracts[[name]], range(contracts[[name]]$truth()), seed))
    utils::write.csv(runs, file, row.names = FALSE)
  }
  runs[runs$seed %in% seeds, ]
}

dir.create(folder, recursive = TRUE, showWarnings = FALSE)
cat(sprintf("U = %.2f s. Errors are root mean squares over seeds.\n", unit[["elapsed"]]))
cat(sprintf(
  "%-30s %8s %8s %7s %6s %9s  %s\n", "contract", "error", "width", "covered", "time", "processor",
  "missed"
))
for (name in names(contracts)) {
  runs <- run_contract(name)
  target <- targets[Position(function(pattern) grepl(pattern, name), targets$pattern), ]
  found <- c(
    error = sqrt(mean(runs$error^2)), width = mean(runs$width), time = stats::median(runs$time)
  )
  is_missed <- c(found > unlist(target[names(found)]), coverage = mean(runs$covers) < 0.9)
  cat(sprintf(
    "%-30s %8.1e %8.1e %4d/%-2d %6.2f %9.2f  %s\n", name, found[["error"]], found[["width"]],
    sum(runs$covers), nrow(runs), found[["time"]], stats::median(runs$processor),
    toString(names(which(is_missed)))
  ))
}

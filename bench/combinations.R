# Identities on random combinations of features: see tests/testthat/helper-identities.R.
#
#   Rscript bench/combinations.R [draws] [first draw]
#
# Each draw is saved as it ends, under build/combinations, and is not repeated: delete that folder
# after changing the package. `case_code(draw_case(seed))` gives the problem of a draw.
library(treebsde)
`%||%` <- rlang::`%||%`
for (helper in c("combinations", "grid-solver", "identities")) {
  source(paste0("tests/testthat/helper-", helper, ".R"))
}

run_draw <- function(seed) {
  case <- draw_case(seed)
  identity <- draw_identity(case)
  seconds <- system.time(result <- check_identity(case, identity), gcFirst = FALSE)[["user.self"]]
  outcome <- if (is.null(result$error)) {
    if (isTRUE(result$score <= 1)) "holds" else "misses"
  } else {
    if (inherits(result$error, "treebsde_error_unsupported")) "refused" else "fails"
  }
  data.frame(
    seed, identity, outcome,
    score = result$score %||% NA, half_width = result$half_width %||% NA, seconds,
    warnings = toString(sub("treebsde_warning_", "", result$warnings)), case = describe_case(case),
    message = if (is.null(result$error)) "" else gsub("\\s+", " ", conditionMessage(result$error))
  )
}

arguments <- as.integer(commandArgs(trailingOnly = TRUE))
seeds <- seq(c(arguments[-1], 1)[1], length.out = c(arguments, 1000)[1])
folder <- "build/combinations"
dir.create(folder, recursive = TRUE, showWarnings = FALSE)
options(treebsde.threads = 1)
future::plan(future::multisession, workers = 2)
files <- file.path(folder, paste0(seeds, ".rds"))
for (k in which(!file.exists(files))) saveRDS(run_draw(seeds[k]), files[k])

draws <- do.call(rbind, lapply(files, readRDS))
print(stats::addmargins(table(draws$identity, draws$outcome), 1))
cat("\nRefusals:\n")
print(table(sub(" [iℹ] .*", "", draws$message[draws$outcome == "refused"])))
faults <- draws[draws$outcome %in% c("misses", "fails"), ]
cat("\nMisses, in half-widths, and failures:\n")
writeLines(with(faults, paste(seed, identity, round(score, 2), case, warnings, message)))

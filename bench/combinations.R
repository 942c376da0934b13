# Identities on random combinations of features: see tests/testthat/helper-identities.R.
#
#   Rscript bench/combinations.R [draws] [first draw] [outputs]
#
# With the word `outputs`, the identities are those of the outputs other than Y0, in
# tests/testthat/helper-output-identities.R, and every case has the default method.
#
# Each draw is saved as it ends, under build/combinations, and is not repeated: delete that folder
# after changing the package. `case_code(draw_case(seed))` gives the problem of a draw.
library(treebsde)
source("bench/helpers.R")
`%||%` <- rlang::`%||%`
for (helper in c("combinations", "grid-solver", "identities", "output-identities")) {
  source(paste0("tests/testthat/helper-", helper, ".R"))
}

#' @param seed Count.
run_draw <- function(seed) {
  case <- if (is_of_outputs) draw_case(seed, method = "model_tree") else draw_case(seed)
  identity <- draw_identity(case, names(if (is_of_outputs) output_identities else case_identities))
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

is_of_outputs <- "outputs" %in% commandArgs(trailingOnly = TRUE)
arguments <- as.integer(grep("^[0-9]+$", commandArgs(trailingOnly = TRUE), value = TRUE))
seeds <- seq(c(arguments[-1], 1)[1], length.out = c(arguments, 1000)[1])
folder <- file.path("build/combinations", if (is_of_outputs) "outputs" else "all")
options(treebsde.threads = 1)
if (!is_of_outputs) future::plan(future::multisession, workers = 2)

draws <- run_saved(seeds, file.path(folder, paste0(seeds, ".rds")), run_draw)
print(stats::addmargins(table(draws$identity, draws$outcome), 1))
cat("\nRefusals:\n")
print(table(sub(" [iℹ] .*", "", draws$message[draws$outcome == "refused"])))
faults <- draws[draws$outcome %in% c("misses", "fails"), ]
cat("\nMisses, in half-widths, and failures:\n")
writeLines(with(faults, paste(seed, identity, round(score, 2), case, warnings, message)))

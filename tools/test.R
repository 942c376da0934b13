# Tests the installed package: Rscript tools/test.R [pattern of file names]

pattern <- commandArgs(trailingOnly = TRUE)
results <- testthat::test_dir(
  "tests/testthat",
  filter = if (length(pattern) > 0) pattern[1],
  package = "treebsde", load_package = "installed", reporter = "summary", stop_on_failure = FALSE
)

# An error that is followed by a warning is missing from testthat's own table of results.
has_outcome <- function(classes) {
  vapply(results, function(test) any(vapply(test$results, inherits, NA, classes)), NA)
}
failed <- has_outcome(c("expectation_failure", "expectation_error"))
skipped <- has_outcome("expectation_skip") & !failed
cat(sum(!failed & !skipped), "passed,", sum(failed), "failed,", sum(skipped), "skipped\n")
quit(status = as.integer(any(failed)))

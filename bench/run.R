# Runs the benchmarks: `Rscript bench/run.R` for all, or `Rscript bench/run.R theta tree` for the
# files bench-theta.R and bench-tree.R. Each result is printed beside its target and saved at once
# to build/bench/<topic>.csv.

library(treebsde)

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
setwd(dirname(dirname(normalizePath(script))))
source("tests/testthat/helper-known-problems.R")
for (file in c("bench/helpers.R", "bench/problems.R", Sys.glob("bench/peer-*.R"))) source(file)

on_offer <- sub("^bench-(.*)\\.R$", "\\1", list.files("bench", "^bench-.*\\.R$"))
topics <- commandArgs(trailingOnly = TRUE)
if (length(topics) == 0) topics <- on_offer
if (!all(topics %in% on_offer)) {
  stop("No such topic: ", toString(setdiff(topics, on_offer)), ". There are: ", toString(on_offer))
}

writeLines(describe_machine())
has_run <- vapply(topics, run_topic, NA)
if (!all(has_run)) stop("These topics failed: ", toString(topics[!has_run]), ".")

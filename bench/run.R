# Runs the benchmarks: `Rscript bench/run.R` for all, or `Rscript bench/run.R theta tree` for those
# topics. Each result is printed beside its target and saved at once to build/bench/<topic>.csv.

library(treebsde)

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
setwd(dirname(dirname(normalizePath(script))))
shared <- c("bench/helpers.R", "bench/problems.R", "bench/peer-solvers.R")
for (file in c(shared, Sys.glob("bench/topics-*.R"))) source(file)

# Each function topic_<name>() is a topic, with a hyphen for each underscore in its name.
topics <- mget(ls(pattern = "^topic_"))
names(topics) <- on_offer <- chartr("_", "-", sub("^topic_", "", names(topics)))
asked <- commandArgs(trailingOnly = TRUE)
if (length(asked) == 0) asked <- on_offer
if (!all(asked %in% on_offer)) {
  stop("No such topic: ", toString(setdiff(asked, on_offer)), ". There are: ", toString(on_offer))
}

writeLines(describe_machine())
has_run <- mapply(run_topic, asked, topics[asked])
if (!all(has_run)) stop("These topics failed: ", toString(asked[!has_run]), ".")

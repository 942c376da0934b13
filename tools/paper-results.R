# Runs the paper's experiments at full size, and writes the results that the package ships:
# inst/extdata/paper-runs.csv (one line a run, with its seed) and paper-machine.dcf.
#
#   Rscript tools/paper-results.R [run|collect] [cache folder] [pattern of cells]
#
# Run it from the package's root with the package installed, and install again afterwards. It uses
# one thread, and repeats no run that is stored or cached, so it can be stopped and resumed; after a
# stop, `collect` writes out what the cache holds. To redo cells, delete their lines from the stored
# file and their files from the cache.

package <- asNamespace("treebsde")
given <- commandArgs(trailingOnly = TRUE)
arguments <- replace(c("run", "build/paper-cache", ""), seq_along(given), given)
stopifnot(arguments[1] %in% c("run", "collect"))
cache <- package$prepare_cache(arguments[2])
runs_file <- "inst/extdata/paper-runs.csv"

all_cells <- function() {
  rows <- do.call(rbind, c(
    lapply(1:8, package$table_rows), lapply(1:5, package$figure_rows),
    lapply(c("pruning", "time"), package$study_rows)
  ))
  rows$cell <- package$cell_key(rows)
  rows[!duplicated(rows$cell), ]
}

known_runs <- function(cells) {
  cached <- lapply(cells$cell, package$read_cached_runs, cache = cache)
  runs <- do.call(rbind, c(cached, list(read.csv(runs_file))))
  runs <- runs[runs$cell %in% cells$cell & !duplicated(runs[c("cell", "seed")]), ]
  runs[order(match(runs$cell, cells$cell), runs$seed), ]
}

# Lowest first: all runs of cheap cells, one run of each other cell, then the repeats. A stop at any
# time then leaves the most useful results. Long cells that the paper lacks wait with the repeats.
priority <- function(cell, runs) {
  if (nrow(runs) >= package$runs_wanted(cell, runs$seconds)) {
    return(Inf)
  }
  seconds <- if (nrow(runs) > 0) mean(runs$seconds) else package$cell_cost(cell)
  is_extra <- is.na(cell$published_error)
  is_due <- nrow(runs) == 0 && !(is_extra && seconds > 80)
  stage <- if (seconds < 4) 0 else if (is_due) 1 else 2
  1e6 * stage + seconds * (1 + nrow(runs)) * if (is_extra) 3 else 1
}

run_missing <- function(cells) {
  runs <- known_runs(cells)
  runs <- split(runs, factor(runs$cell, cells$cell))
  queue <- vapply(seq_along(runs), function(i) priority(cells[i, ], runs[[i]]), 0)
  while (any(is.finite(queue))) {
    i <- which.min(queue)
    run <- package$run_cell(cells[i, ], setdiff(1:10, runs[[i]]$seed)[1], n_threads = 1)
    message(run$cell, ", seed ", run$seed, ": ", format(run$y0), " in ", run$seconds, " s")
    runs[[i]] <- rbind(runs[[i]], run)
    package$write_cached_runs(cache, runs[[i]])
    queue[i] <- priority(cells[i, ], runs[[i]])
  }
}

write_machine <- function() {
  model <- grep("^model name", package$read_system_file("/proc/cpuinfo"), value = TRUE)
  compiler <- system2(file.path(R.home("bin"), "R"), c("CMD", "config", "CXX17"), stdout = TRUE)
  write.dcf(data.frame(
    Processor = c(sub(".*: ", "", model), Sys.info()[["machine"]])[1], Threads = 1,
    System = utils::osVersion, Compiler = system(paste(compiler, "--version"), intern = TRUE)[1],
    R = format(getRversion()), Package = format(utils::packageVersion("treebsde"))
  ), "inst/extdata/paper-machine.dcf", width = 200)
}

collect <- function(cells) {
  runs <- known_runs(cells)
  runs[c("y0", "z0")] <- lapply(runs[c("y0", "z0")], signif, digits = 10)
  write.csv(runs, runs_file, row.names = FALSE, quote = FALSE)
  write_machine()
  seconds <- split(runs$seconds, factor(runs$cell, cells$cell))
  for (i in seq_along(seconds)) {
    wanted <- package$runs_wanted(cells[i, ], seconds[[i]])
    done <- length(seconds[[i]])
    if (done < wanted) message(cells$source[i], ", ", cells$cell[i], ": ", done, " of ", wanted)
  }
}

cells <- all_cells()
if (arguments[1] == "run") run_missing(cells[grepl(arguments[3], cells$cell, perl = TRUE), ])
collect(cells)

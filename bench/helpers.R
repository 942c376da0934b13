# Timing and reporting, for every topic.

bench_state <- new.env()

#' Run one topic's file. A missed target is a result; only an error is a failure.
#'
#' @param topic String.
#' @return Flag: whether it ran to its end.
run_topic <- function(topic) {
  cat("\n==", topic, "\n")
  dir.create("build/bench", recursive = TRUE, showWarnings = FALSE)
  bench_state$file <- file.path("build/bench", paste0(topic, ".csv"))
  unlink(bench_state$file)
  outcome <- try(source(file.path("bench", paste0("bench-", topic, ".R")), local = new.env()))
  !inherits(outcome, "try-error")
}

#' The versions and hardware, on one line
describe_machine <- function() {
  info <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo")
  processor <- c(sub(".*: ", "", grep("^model name", info, value = TRUE)), R.version$arch)[1]
  sprintf(
    "treebsde %s, R %s, %s, %d cores",
    packageVersion("treebsde"), getRversion(), processor, parallel::detectCores()
  )
}

#' Print one result and save it
#'
#' @param what String.
#' @param value Number.
#' @param at_least,at_most Number, the target, if there is one.
#' @param note String.
report <- function(what, value, at_least = NA, at_most = NA, note = "") {
  target <- if (!is.na(at_least)) paste(">=", at_least) else paste("<=", at_most)
  if (is.na(at_least) && is.na(at_most)) target <- ""
  is_met <- isTRUE(value >= at_least) || isTRUE(value <= at_most)
  verdict <- if (!nzchar(target)) "" else if (is_met) "met" else "MISSED"
  cat(sprintf("%-58s %9.3g  %-9s %s\n", what, value, target, verdict))
  if (nzchar(note)) writeLines(strwrap(note, 96, indent = 4, exdent = 4))
  is_new <- !file.exists(bench_state$file)
  utils::write.table(
    data.frame(what, value, target, verdict, note, machine = describe_machine()), bench_state$file,
    sep = ",", qmethod = "double", row.names = FALSE, col.names = is_new, append = !is_new
  )
}

#' Evaluate code once and time it
#'
#' @param code Any expression.
#' @return List of its `value` and the elapsed `seconds`.
timed <- function(code) {
  started <- Sys.time()
  list(value = code, seconds = as.double(Sys.time() - started, units = "secs"))
}

#' The least elapsed seconds of each expression. They take turns, so that a change in the
#' machine's load falls on all alike.
#'
#' @param ... Expressions.
#' @param repeats Count.
#' @return Numeric vector, with the names of `...`.
seconds <- function(..., repeats = 3) {
  codes <- eval(substitute(alist(...)))
  env <- parent.frame()
  time_once <- function(code) {
    gc()
    timed(eval(code, env))$seconds
  }
  Reduce(pmin, replicate(repeats, vapply(codes, time_once, 0), simplify = FALSE))
}

#' U, the seconds that rnorm(1e8) takes in this process
unit_time <- function() {
  if (is.null(bench_state$unit)) bench_state$unit <- seconds(stats::rnorm(1e8), repeats = 1)
  bench_state$unit
}

#' Named times, for a note
#'
#' @param times Named numeric vector of seconds.
show_times <- function(times) {
  toString(paste(names(times), signif(times, 3), "s"))
}

#' Call a function in a fresh R process with treebsde attached
#'
#' @param fun Function. It cannot see this process's variables.
#' @param ... Its arguments.
#' @return List of its `value` and the process's `peak_mb` of memory (`NA` except on Linux).
in_child <- function(fun, ...) {
  file <- tempfile()
  on.exit(unlink(file))
  child <- function(file, job) {
    .libPaths(job$libraries)
    library(treebsde)
    value <- do.call(job$fun, job$args)
    status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
    peak <- as.double(gsub("\\D", "", grep("^VmHWM", status, value = TRUE)))[1] / 1024
    saveRDS(list(value = value, peak_mb = peak), file)
  }
  environment(fun) <- globalenv()
  environment(child) <- globalenv()
  saveRDS(list(child = child, fun = fun, args = list(...), libraries = .libPaths()), file)
  code <- "file <- commandArgs(TRUE); job <- readRDS(file); job$child(file, job)"
  status <- system2(file.path(R.home("bin"), "Rscript"), shQuote(c("-e", code, file)))
  if (status != 0) stop("The child process failed.")
  readRDS(file)
}

#' The error and time of a solver over several seeds
#'
#' @param solve Function of a seed that gives Y0.
#' @param truth Number.
#' @param n_seeds Count.
#' @return List of the relative root mean square `error` and the median `seconds`.
over_seeds <- function(solve, truth, n_seeds) {
  runs <- lapply(seq_len(n_seeds), function(seed) timed(solve(seed)))
  list(
    error = sqrt(mean((vapply(runs, `[[`, 0, "value") / truth - 1)^2)),
    seconds = stats::median(vapply(runs, `[[`, 0, "seconds"))
  )
}

#' The default method's time to a relative error, tightening its tolerance until it gets there
#'
#' @param case List from `bench_case()`.
#' @param error Number.
#' @param n_seeds,n_threads Counts.
#' @return List as from `over_seeds()`, with a `note`.
default_time_to <- function(case, error, n_seeds, n_threads) {
  for (tolerance in error * c(4, 2, 1)) {
    result <- over_seeds(function(seed) {
      half_width <- tolerance * case$truth
      fbsde_solve(case$problem, tolerance = half_width, seed = seed, n_threads = n_threads)$y0
    }, case$truth, n_seeds)
    if (result$error <= error) break
  }
  c(result, note = sprintf(
    "%.3g s with a relative tolerance of %g; %d seeds, %d thread(s)",
    result$seconds, tolerance, n_seeds, n_threads
  ))
}

# Runs `fun(...)` in a new R process that has the package attached.
in_new_process <- function(fun, ..., start = callr::r) {
  testthat::skip_if_not_installed("callr")
  environment(fun) <- globalenv()
  run <- function(fun, args) {
    library(treebsde)
    do.call(fun, args)
  }
  start(run, list(fun, list(...)))
}

# Two workers for the rest of the calling test or file.
local_workers <- function(envir = parent.frame()) {
  testthat::skip_if_not_installed("future")
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old), envir)
}

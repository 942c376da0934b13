#' The number of threads to use
#'
#' @param n_threads Count, or `NULL` for the option `treebsde.threads` or else the machine's cores.
#' @return Integer.
#' @noRd
resolve_threads <- function(n_threads = NULL) {
  arg <- if (is.null(n_threads)) "options(treebsde.threads)" else "n_threads"
  n_threads <- n_threads %||% getOption("treebsde.threads") %||% allowed_cores()
  check_count(n_threads, arg, max = 1024)
}

#' The machine's cores, within the limits that the environment sets
#'
#' @param n_cores Integer, or 0 if unknown.
#' @noRd
allowed_cores <- function(n_cores = call_core(core_count_cores())) {
  limit <- strtoi(Sys.getenv("OMP_THREAD_LIMIT"), 10)
  is_checking <- !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false") ||
    nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_"))
  max(1, min(n_cores, limit, if (is_checking) 2 else 1024, na.rm = TRUE))
}

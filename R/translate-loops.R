# How functions that call other functions treat traced values. A loop over a fixed range is written
# out. A loop over the paths is traced once, for any one path.

#' Trace a loop over the paths
#'
#' @param fun Function from `tracing()`.
#' @param path Traced value, what it gets for one path.
#' @param ... Its other arguments.
#' @return Traced value: a vector of paths, or a matrix with a column for each.
#' @noRd
for_each_path <- function(fun, path, ...) {
  need(!tape$is_in_row)
  tape$is_in_row <- TRUE
  value <- fun(path, ...)
  tape$is_in_row <- FALSE
  need(kind_of(value) %in% c("known", "time", "row"))
  if (width_of(value) == 1) {
    return(traced("paths", node_of(value), double(tape$rows), holds_flags(value)))
  }
  traced("transposed", node_of(value), c(shape_of(value) * 0), holds_flags(value))
}

#' Trace `lapply()`
#'
#' @param values Known or traced value.
#' @inheritParams for_each_path
#' @return List.
#' @noRd
trace_lapply <- function(values, fun, ...) {
  force(fun)
  lapply(elements_of(values), fun, ...)
}

#' Trace `sapply()` or `vapply()`
#'
#' @inheritParams trace_lapply
#' @noRd
trace_sapply <- function(values, fun, ...) {
  if (kind_of(values) == "rows") {
    return(for_each_path(fun, traced("path"), ...))
  }
  if (kind_of(values) == "paths") {
    need(width_of(values) == 1)
    return(for_each_path(fun, traced("row", values$node, 0, values$is_logical), ...))
  }
  results <- trace_lapply(values, fun, ...)
  if (is.character(values) && is.null(names(results))) names(results) <- values
  sizes <- vapply(results, function(value) length(shape_of(value)), 0)
  need(all(sizes == sizes[1]) && all(vapply(results, holds_numbers, NA)))
  if (sizes[1] == 1) {
    return(apply_builtin("c", results))
  }
  apply_builtin("cbind", lapply(results, function(value) trace_as("c", value)))
}

#' Trace `Reduce()`
#'
#' @inheritParams trace_lapply
#' @param ... Its `init`, `right` and `accumulate = FALSE`.
#' @noRd
trace_reduce <- function(fun, values, ...) {
  force(fun)
  Reduce(fun, elements_of(values), ..., accumulate = FALSE)
}

# nolint start: object_name_linter. The arguments have R's names.
loop_rules <- list(
  lapply = function(X, FUN, ...) trace_lapply(X, tracing(FUN), ...),
  sapply = function(X, FUN, ..., simplify = TRUE, USE.NAMES = TRUE) {
    need(isTRUE(simplify) && isTRUE(USE.NAMES))
    trace_sapply(X, tracing(FUN), ...)
  },
  vapply = function(X, FUN, FUN.VALUE, ..., USE.NAMES = TRUE) {
    need(isTRUE(USE.NAMES) && is.null(attributes(shape_of(FUN.VALUE))))
    trace_sapply(X, tracing(FUN), ...)
  },
  apply = function(X, MARGIN, FUN, ..., simplify = TRUE) {
    need(kind_of(X) == "paths" && is_plain(MARGIN) && isTRUE(MARGIN %in% 1:2) && isTRUE(simplify))
    if (MARGIN == 2) {
      return(trace_sapply(split_columns(X), tracing(FUN), ...))
    }
    for_each_path(tracing(FUN), as_path(X, "row"), ...)
  },
  Map = function(f, ...) do.call(Map, c(tracing(f), lapply(list(...), elements_of))),
  Reduce = function(f, x, ...) trace_reduce(tracing(f), x, ...),
  do.call = function(what, args) {
    need(is.list(args) && !is_traced(args))
    do.call(tracing(what), args, quote = TRUE)
  }
)
# nolint end

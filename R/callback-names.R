# Results with one column a coordinate. Their names count if the user wrote them, as in
# `cbind(B = ..., A = ...)`, and not if they came along with the values, as in `x[, 2:1]`.

#' Where a result keeps the names of the coordinates
#'
#' @param callback List from `new_callback()`.
#' @param value What it returned.
#' @param rows Count of the paths that it got.
#' @return Count, the dimension that runs over the coordinates; 0 for a vector; `NA` for none.
#' @noRd
coordinate_margin <- function(callback, value, rows) {
  n <- length(callback$labels)
  given <- dim(value)
  if (n < 2 || callback$shape[1] != n) {
    return(NA)
  }
  if (length(given) < 2) {
    return(if (length(value) == n) 0 else NA)
  }
  if (given[1] %in% c(rows, 1) && given[2] == n) 2 else if (given[1] == n) 1 else NA
}

#' The names that a result gives to the coordinates
#'
#' @inheritParams coordinate_margin
#' @return Character vector or `NULL`.
#' @noRd
result_names <- function(callback, value, rows) {
  margin <- coordinate_margin(callback, value, rows)
  if (is.na(margin)) {
    return(NULL)
  }
  given <- if (margin == 0) names(value) else dimnames(value)[[margin]]
  # Differentials, as in `cbind(dS = ..., dv = ...)`, name their coordinates.
  if (setequal(given, paste0("d", callback$labels))) substring(given, 2) else given
}

#' Put a result's coordinates in the order of the state
#'
#' @inheritParams coordinate_margin
#' @return `value`, reordered if it carries all the state's names.
#' @noRd
order_result <- function(callback, value, rows) {
  given <- result_names(callback, value, rows)
  order <- if (length(given) > 0 && all(nzchar(given))) find_names(callback$labels, given)
  if (!is_reordering(order)) {
    return(value)
  }
  margin <- coordinate_margin(callback, value, rows)
  if (margin == 0) {
    return(value[order])
  }
  indices <- replace(rep(list(TRUE), length(dim(value))), margin, list(order))
  do.call(`[`, c(list(value), indices, drop = FALSE))
}

#' Whether a function's results are to be matched to the state by their names
#'
#' @param callback List from `new_callback()`.
#' @param block List of a time `t`, a paths x n matrix `x`, and perhaps `y` and `z`.
#' @param otherwise Flag, the answer for results that need no reordering on this block.
#' @return Flag.
#' @noRd
has_own_names <- function(callback, block, otherwise = TRUE) {
  given <- if (length(callback$labels) > 1) names_on_block(callback, block, identity)
  if (!has_labels(given) || identical(given, callback$labels)) {
    return(otherwise)
  }
  nameless <- names_on_block(callback, block, unname)
  # A function that needs no names and loses them with the state's only passes them along.
  identical(nameless %||% given, given) && weigh_names(callback, block, given, otherwise)
}

#' Whether names other than the state's were written by the function, with a warning if in doubt
#'
#' @inheritParams has_own_names
#' @param given Character vector, the result's names.
#' @return Flag.
#' @noRd
weigh_names <- function(callback, block, given, otherwise) {
  marked <- names_on_block(callback, block, with_nameless_parts)
  found <- find_names(callback$labels, given)
  if (!identical(given, marked) || may_borrow_names(callback$fun, given)) {
    if (is_reordering(found)) warn_borrowed_names(callback, given)
    return(FALSE)
  }
  warn_foreign_names(given, callback$labels, is.na(found), callback$role)
  !anyNA(found) && (is.unsorted(found) || otherwise)
}

#' The names of a function's result, on states that are changed first
#'
#' @inheritParams has_own_names
#' @param change Function of the matrix of states.
#' @return Character vector, empty for no names; or `NULL` if the function fails.
#' @noRd
names_on_block <- function(callback, block, change) {
  rows <- pad_rows(callback, seq_len(nrow(block$x)))
  frame <- call_frame(callback, block, rows)
  frame$x <- change(frame$x)
  value <- quietly(tryCatch(eval(callback$call, frame, baseenv()), error = identity))
  if (!rlang::is_condition(value)) as.character(result_names(callback, value, length(rows)))
}

#' Whether a function's text can give names to a result without spelling them out
#'
#' @param fun Function.
#' @param given Character vector, the result's names.
#' @noRd
may_borrow_names <- function(fun, given) {
  code <- body(fun)
  # The columns of a data frame keep their names wherever they go.
  has_frame <- any(c("as.data.frame", "data.frame", "as_tibble") %in% code_symbols(code))
  any(given %in% bare_columns(code)) || (has_frame && !all(given %in% argument_tags(code)))
}

#' The names that code gives to the arguments of its calls
#'
#' @inheritParams bare_columns
#' @return Character vector.
#' @noRd
argument_tags <- function(code) {
  if (is.call(code)) c(names(code), unlist(lapply(Filter(is.call, as.list(code)), argument_tags)))
}

#' The variables that code binds as columns without naming them, as in `cbind(v, s)`
#'
#' @param code Any part of a function's body.
#' @return Character vector.
#' @noRd
bare_columns <- function(code) {
  if (!is.call(code)) {
    return(NULL)
  }
  parts <- as.list(code)[-1]
  is_binding <- rlang::is_call(code, c("cbind", "data.frame"))
  is_bare <- is_binding & !nzchar(rlang::names2(parts)) & vapply(parts, is.name, NA)
  c(as.character(parts[is_bare]), unlist(lapply(Filter(is.call, parts), bare_columns)))
}

#' States whose parts have no names, so that any on a result were written by the function
#'
#' @param x Matrix, paths x n.
#' @noRd
with_nameless_parts <- function(x) {
  structure(x, class = c("fbsde_nameless_parts", class(x)))
}

#' @export
`[.fbsde_nameless_parts` <- function(x, ...) {
  unname(unclass(x)[...])
}

#' Warn of a result whose names may have come along by chance
#'
#' @inheritParams has_own_names
#' @param given Character vector, the result's names.
#' @noRd
warn_borrowed_names <- function(callback, given) {
  raise_warning(c(
    "{.arg {callback$role}} returns the columns {.val {given}}, but the state has
     {.val {callback$labels}}.",
    "!" = "These names came along with the values, so the columns are taken by position.",
    i = "To leave no doubt, name each column, as in {.code cbind(a = ..., b = ...)}."
  ), "names")
}

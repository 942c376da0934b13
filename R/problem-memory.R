# A problem's memory is more columns of its process, so whatever handles states handles it too.

#' Give a process more columns, which stand still
#'
#' @param forward Forward process without memory.
#' @param memory The value to check: `NULL`, or a named numeric vector.
#' @return Forward process. Its `memory` is what `without_memory()` needs.
#' @noRd
with_memory <- function(forward, memory) {
  if (length(memory) == 0) {
    return(forward)
  }
  if (is.list(memory) && all(lengths(memory) == 1)) memory <- unlist(memory)
  if (is.logical(memory)) mode(memory) <- "double"
  names <- names(memory)
  values <- unname(check_numbers(memory, "memory"))
  if (!rlang::is_named(memory)) {
    raise_error("Each entry of {.arg memory} needs a name, as in {.code c(hit = 0)}.")
  }
  taken <- c(intersect(names, forward$state_names), names[duplicated(names)])
  if (length(taken) > 0) {
    raise_error("{.arg memory} names {.val {taken}}, but the state already has such a column.")
  }
  forward$memory <- list(own_dim = forward$dim, had_names = isTRUE(forward$has_names))
  forward$x0 <- c(forward$x0, values)
  forward$dim <- forward$dim + length(values)
  forward$state_names <- c(forward$state_names, names)
  if (!is.null(forward[["labels"]])) forward$labels <- c(forward$labels, names)
  forward$has_names <- TRUE
  forward
}

#' Whether a process has memory
#'
#' @param forward Any object.
#' @noRd
has_memory <- function(forward) {
  is.list(forward) && is.list(forward[["memory"]])
}

#' A problem's process as the user gave it
#'
#' @inheritParams has_memory
#' @noRd
without_memory <- function(forward) {
  if (!has_memory(forward)) {
    return(forward)
  }
  own <- seq_len(forward$memory$own_dim)
  for (field in intersect(c("x0", "state_names", "labels"), names(forward))) {
    forward[[field]] <- forward[[field]][own]
  }
  forward$dim <- forward$memory$own_dim
  forward$has_names <- forward$memory$had_names
  forward$memory <- NULL
  forward
}

#' The process whose columns a building block sees
#'
#' @param block Any function.
#' @param forward Forward process.
#' @return `forward`, without its memory unless the block picks its columns.
#' @noRd
block_process <- function(block, forward) {
  if (identical(attr(block, "native")[["span"]], "listed")) forward else without_memory(forward)
}

#' Put a process's memory into words
#'
#' @param forward Forward process.
#' @return String, or `NULL` without memory.
#' @noRd
describe_memory <- function(forward) {
  if (has_memory(forward)) {
    values <- stats::setNames(forward$x0, forward$state_names)[-seq_len(forward$memory$own_dim)]
    if (length(values) > 4) describe_numbers(values) else describe_parameters(as.list(values))
  }
}

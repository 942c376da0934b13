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
  memory <- without_wrapping(memory)
  if (is.logical(memory)) mode(memory) <- "double"
  memory <- as_numbers(memory, "memory")
  names <- names(memory)
  values <- unname(with_stand_ins(memory, forward))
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

#' Finite numbers in place of first values that are infinite or missing
#'
#' @param memory Double vector.
#' @param forward Forward process.
#' @param factor Number: another gives other stand-ins.
#' @noRd
with_stand_ins <- function(memory, forward, factor = 1) {
  far <- 1e4 * max(abs(without_memory(forward)$x0), 1) * factor
  ifelse(is.na(memory), factor - 1, ifelse(is.infinite(memory), sign(memory) * far, memory))
}

#' Refuse first values that are not finite, unless updates replace them before they matter
#'
#' @param problem A valid problem.
#' @param memory The value that `with_memory()` got.
#' @noRd
check_stand_ins <- function(problem, memory) {
  memory <- unlist(without_wrapping(memory))
  if (all(is.finite(memory))) {
    return(invisible())
  }
  amounts_with <- function(factor) {
    columns <- problem$forward$dim - length(memory) + seq_along(memory)
    problem$forward$x0[columns] <- with_stand_ins(unname(memory) + 0, problem$forward, factor)
    times <- grid_with_dates(c(problem$start, problem$horizon), event_times(problem))
    paths <- draw_paths(path_problem(problem), 32, 1, times, n_threads = 1)
    list(paths$paid, paths$ended, slice(paths$x, length(times)))
  }
  codes <- unlist(lapply(callback_places(problem), function(place) all.names(body(place$fun))))
  tags <- unlist(lapply(callback_places(problem), function(place) argument_tags(body(place$fun))))
  is_tested <- any(c("is.na", "is.finite", "is.infinite", "anyNA", "na.rm") %in% c(codes, tags))
  if (is_tested || !isTRUE(all.equal(quietly(amounts_with(1)), quietly(amounts_with(2))))) {
    raise_error(c(
      "{.arg memory} must be finite in {.val {names(memory)[!is.finite(memory)]}}: the first value
       is read before an update replaces it.",
      i = "Start it at a number, or keep a flag beside it."
    ))
  }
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

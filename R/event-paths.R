# A contract, followed forward along paths.

#' Apply the events of one time to paths
#'
#' @param problem A valid problem.
#' @param t Number.
#' @param x Matrix, paths x n: the states before the events.
#' @param y The value of going on after the events, on which each side chooses: a paths x m matrix,
#'   or a function that gives one from the states after the events. With `NULL` nobody exercises.
#' @return List of `x` (the states after the events), `paid` (paths x m, to the holder), and the
#'   logical vectors `ended` and `exercise`.
#' @noRd
settle_paths <- function(problem, t, x, y = NULL) {
  settle <- function(y) {
    settled <- call_core(core_settle_paths(problem, t, x, y))
    dimnames(settled$x) <- dimnames(x)
    settled
  }
  if (is.null(y)) {
    return(settle(matrix(0, 0, 0)))
  }
  if (has_several_rights(problem)) {
    raise_error(
      "Paths cannot be followed through an {.fn event_exercise} with several rights.", "unsupported"
    )
  }
  if (is.function(y)) y <- y(settle(matrix(0, 0, 0))$x)
  settle(matrix(as.double(y), nrow(x)))
}

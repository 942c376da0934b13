# The parts of a problem, evaluated as the solvers evaluate them.

#' The terminal value
#'
#' @param problem Problem.
#' @param x Numeric matrix, paths x n.
#' @return Matrix, paths x m.
#' @noRd
evaluate_terminal <- function(problem, x) {
  call_core(core_state_function(problem, "terminal", problem$horizon, x))
}

#' What the first event of exercise pays
#'
#' @inheritParams evaluate_terminal
#' @param t Number.
#' @return Matrix, paths x m.
#' @noRd
evaluate_obstacle <- function(problem, t, x) {
  call_core(core_state_function(problem, "exercise", t, x))
}

#' The driver
#'
#' @inheritParams evaluate_obstacle
#' @param y Numeric vector or matrix, paths x m.
#' @param z Numeric matrix, paths x (m d), or array, paths x m x d.
#' @return Matrix, paths x m.
#' @noRd
evaluate_driver <- function(problem, t, x, y, z) {
  call_core(core_driver(problem, t, x, matrix(y, nrow(x)), matrix(z, nrow(x))))
}

#' The drift
#'
#' @param forward Forward process.
#' @inheritParams evaluate_obstacle
#' @return Matrix, paths x n.
#' @noRd
evaluate_drift <- function(forward, t, x) {
  call_core(core_drift(forward, t, x))
}

#' The diffusion matrix
#'
#' @param forward Forward process.
#' @inheritParams evaluate_obstacle
#' @return Array, paths x n x d.
#' @noRd
evaluate_diffusion <- function(forward, t, x) {
  shape <- c(nrow(x), forward$dim, forward$noise_dim)
  check_memory(16 * prod(shape), "The diffusion matrix at these states", "Use fewer states.")
  b <- call_core(core_diffusion(forward, t, x))
  dim(b) <- shape
  b
}

#' Y and Z at any time and state
#'
#' Evaluates the fitted trees. They are most accurate where paths are dense, and less accurate there
#' than `y0`, which averages their errors away. States outside the region that the paths visited
#' raise a warning of class `treebsde_warning_extrapolation`. At time 0 that region is the starting
#' point.
#'
#' @param object A solution from [fbsde_solve()] by a tree method.
#' @param t Time from 0 to the horizon: one number, or one for each state.
#' @param x States: a matrix or data frame with one row a state. A vector is one state, or many if
#'   the state has one coordinate. Columns with the state's names may come in any order. The default
#'   is the starting point.
#' @param ... Must be empty.
#' @return A list of `y` and `z`. For m = 1, `y` is a vector and `z` a states x d matrix. For m > 1,
#'   `y` is states x m and `z` is states x m x d. With an obstacle there is also `exercise`, which
#'   is `TRUE` where the fitted rule stops.
#' @seealso [fbsde_gradient()] for the gradient in the state.
#' @examples
#' fit <- fbsde_solve(example_black_scholes(), seed = 1)
#' predict(fit, t = 0.1, x = c(95, 100, 105))
#' @export
predict.fbsde_solution <- function(object, t = 0, x = NULL, ...) {
  check_dots_empty(...)
  points <- as_points(object, t, x)
  values <- by_time(points, function(t, x) predict_at(object, t, x))
  warn_outside(values$outside)
  m <- length(object$y0)
  c(
    list(y = if (m == 1) drop(values$y) else values$y, z = fold_components(values$z, m)),
    if (has_obstacle(object)) list(exercise = drop(values$exercise))
  )
}

#' Simulate paths of X, Y and Z
#'
#' Draws fresh paths of the forward process and evaluates the fitted solution along them.
#'
#' @inheritParams predict.fbsde_solution
#' @inheritParams fbsde_solve
#' @param nsim Number of paths.
#' @param n_steps,times A number of equal steps, or increasing times from 0 to the horizon. The
#'   default is the grid of the solution.
#' @return A list of `times`, `x` (paths x times x n), `dw` (paths x steps x d), `y` (paths x times)
#'   and `z` (paths x times x d). For m > 1, `y` is paths x times x m and `z` is paths x times x m x
#'   d. With an obstacle there is also `exercise` (paths x times). Paths go on after exercise.
#' @examples
#' fit <- fbsde_solve(example_black_scholes(), seed = 1)
#' paths <- simulate(fit, nsim = 20, seed = 1)
#' matplot(paths$times, t(paths$y), type = "l", xlab = "t", ylab = "Y")
#' @importFrom stats simulate
#' @export
simulate.fbsde_solution <- function(object, nsim = 1, seed = NULL, ..., n_steps = NULL,
                                    times = NULL) {
  check_dots_empty(...)
  validate_solution(object)
  nsim <- check_count(nsim, "nsim")
  times <- choose_dates(object, n_steps, times)
  dims <- as.list(object$problem$dims)
  check_memory(
    8 * nsim * length(times) * (dims$n + dims$d + 3 * dims$m * (dims$d + 1)),
    "This simulation", "Use fewer paths or times."
  )
  paths <- simulate(object$problem, nsim = nsim, seed = seed, times = times)
  values <- bind_parts(
    lapply(seq_along(times), function(i) predict_at(object, times[i], slice(paths$x, i)))
  )
  stack <- function(name, shape) array(values[[name]], c(nsim, length(times), shape))
  m <- if (dims$m > 1) dims$m
  c(
    paths[c("times", "x", "dw")], list(y = stack("y", m), z = stack("z", c(m, dims$d))),
    if (has_obstacle(object)) list(exercise = stack("exercise", NULL))
  )
}

#' Check the times and states at which a solution is wanted
#'
#' @param fit Any object.
#' @inheritParams predict.fbsde_solution
#' @return List of `t` (one for each state) and `x` (states x n).
#' @noRd
as_points <- function(fit, t, x) {
  validate_solution(fit)
  forward <- fit$problem$forward
  horizon <- fit$problem$horizon
  x <- as_states(x %||% forward$x0, forward$dim, forward$state_names)
  # A sum of steps can pass the horizon by a rounding error.
  t <- check_numbers(t, "t", if (nrow(x) > 1) nrow(x), min = 0, max = horizon * (1 + 1e-12))
  if (nrow(x) < length(t)) x <- x[rep(1, length(t)), , drop = FALSE]
  list(t = pmin(unname(t), horizon), x = x)
}

#' Call a function once for each distinct time, and put its results in the order of the points
#'
#' @param points List from `as_points()`.
#' @param fun Function `(t, x)` that gives a named list of matrices with one row a state.
#' @noRd
by_time <- function(points, fun) {
  groups <- unname(split(seq_along(points$t), match(points$t, points$t)))
  parts <- lapply(groups, function(rows) fun(points$t[rows[1]], points$x[rows, , drop = FALSE]))
  original_order <- order(unlist(groups))
  lapply(bind_parts(parts), function(values) values[original_order, , drop = FALSE])
}

#' Stack the results for several sets of paths
#'
#' @param parts List of lists of matrices, all with the same names.
#' @return One such list.
#' @noRd
bind_parts <- function(parts) {
  do.call(Map, c(list(rbind), parts))
}

#' The fitted solution at one time
#'
#' @param fit List of class `fbsde_solution`.
#' @param t Number.
#' @param x Matrix, paths x n.
#' @return List of the matrices `y`, `z`, `outside` and `exercise`, each with one row a path.
#' @noRd
predict_at <- function(fit, t, x) {
  values <- predict_method(fit$method, fit, t, x)
  values$exercise <- values[["exercise"]] %||% FALSE
  lapply(values[c("y", "z", "outside", "exercise")], matrix, nrow = nrow(x))
}

#' Warn of states that the paths did not visit
#'
#' @param outside Logical vector, one for each state.
#' @noRd
warn_outside <- function(outside) {
  if (any(outside)) {
    raise_warning(c(
      "{sum(outside)} of {length(outside)} state{?s} {cli::qty(sum(outside))}{?is/are} outside the
       region that the paths visited, so the values there are extrapolated.",
      i = "For a reliable value, solve a problem that starts at such a state."
    ), "extrapolation")
  }
}

#' The dates of a simulation from a solution
#'
#' @param fit List of class `fbsde_solution`.
#' @inheritParams simulate.fbsde_solution
#' @return Increasing vector from 0 to the horizon.
#' @noRd
choose_dates <- function(fit, n_steps = NULL, times = NULL) {
  horizon <- fit$problem$horizon
  n_steps <- check_count(n_steps, "n_steps", max = 1e6, allow_null = TRUE)
  if (is.null(times) && !is.null(n_steps)) times <- horizon * (0:n_steps) / n_steps
  as_grid(times %||% fit[["times"]] %||% horizon, horizon, n_steps)
}

#' Split the columns of a matrix by the component of Y, as callbacks see them
#'
#' @param z Matrix, paths x (m k).
#' @param m Count.
#' @return `z` itself if m = 1, and otherwise an array, paths x m x k.
#' @noRd
fold_components <- function(z, m) {
  if (m == 1) z else array(z, c(nrow(z), m, ncol(z) / m))
}

#' One time of an array of paths
#'
#' @param paths Array, paths x times x k.
#' @param i Index of the time.
#' @return Matrix, paths x k.
#' @noRd
slice <- function(paths, i) {
  matrix(paths[, i, ], nrow(paths), dimnames = list(NULL, dimnames(paths)[[3]]))
}

#' Whether a solution's problem has early exercise
#'
#' @param fit List of class `fbsde_solution`.
#' @noRd
has_obstacle <- function(fit) {
  !is.null(fit$problem[["obstacle"]])
}

# The names of a solution's payoffs and assets, which all that is made from it carries.

#' Name the estimates of a new solution
#'
#' @param result List with `y0`, `z0` and their standard errors.
#' @param problem List of class `fbsde_problem`.
#' @return `result`.
#' @noRd
name_estimates <- function(result, problem) {
  payoffs <- payoff_names(problem)
  assets <- noise_names(problem$forward)
  for (name in c("y0", "std_error")) names(result[[name]]) <- payoffs
  for (name in c("z0", "z0_std_error")) {
    if (is.matrix(result[[name]])) {
      dimnames(result[[name]]) <- some_names(payoffs, assets)
    } else {
      names(result[[name]]) <- assets
    }
  }
  result
}

#' The names that a terminal function gives its columns
#'
#' @param problem List of class `fbsde_problem`.
#' @return Character vector of length m > 1, or `NULL`.
#' @noRd
payoff_names <- function(problem) {
  m <- problem$dims[["m"]]
  if (m == 1) {
    return(NULL)
  }
  callback <- problem_callbacks(problem)$terminal
  x <- matrix(start_state(problem), 2, length(start_state(problem)), byrow = TRUE)
  dimnames(x) <- callback$dimnames
  arguments <- list(terminal = problem$terminal, t = problem$horizon, x = x)
  value <- tryCatch(
    quietly(eval(callback$call, arguments, baseenv())),
    error = function(cause) NULL
  )
  names <- colnames(value) %||% names(value)
  if (length(names) == m && has_labels(names)) {
    make.unique(ifelse(is.na(names) | !nzchar(names), seq_len(m), names))
  }
}

#' The names of the Brownian motions, where each belongs to a named asset
#'
#' @param forward Forward process.
#' @return Character vector of length d, or `NULL`.
#' @noRd
noise_names <- function(forward) {
  forward <- without_memory(forward)
  has_own_noise <- !has_variance(forward) && !identical(forward[["noise"]], "full")
  is_named <- isTRUE(forward$has_names) || !is.null(forward[["labels"]])
  if (has_own_noise && is_named) coordinate_names(forward)
}

#' What the components of Y are called: their names, or else their positions
#'
#' @param fit List of class `fbsde_solution`.
#' @noRd
component_names <- function(fit) {
  names(fit$y0) %||% seq_along(fit$y0)
}

#' Dimension names, or `NULL` if no dimension has any
#'
#' @param ... Character vectors or `NULL`s.
#' @noRd
some_names <- function(...) {
  if (any(lengths(list(...)) > 0)) list(...)
}

#' Give values the shape and the names in which users get them
#'
#' @param values Numeric, with the leading dimensions first, then m, then one for each of `last`.
#' @param fit List of class `fbsde_solution`.
#' @param lead Integer vector, the leading dimensions, such as states or paths and times.
#' @param last Vector with the names of the last dimension, if it has any, or `NULL` for no such
#'   dimension.
#' @return Array, or a vector if one dimension is left. There is none for Y if m = 1.
#' @noRd
shape_values <- function(values, fit, lead, last = NULL) {
  parts <- Filter(Negate(is.null), list(if (length(fit$y0) > 1) fit$y0, last))
  if (length(lead) + length(parts) == 1) {
    return(as.vector(values))
  }
  names <- c(vector("list", length(lead)), lapply(parts, names))
  array(values, c(lead, lengths(parts)), do.call(some_names, names))
}

#' One row of Z0, which has the length and the names of Z's last dimension
#'
#' @inheritParams shape_values
#' @noRd
z_row <- function(fit) {
  z <- if (is.matrix(fit$z0)) fit$z0 else rbind(fit$z0)
  stats::setNames(z[1, ], colnames(z))
}

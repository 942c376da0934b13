#' Boundaries: barriers, and Dirichlet and Neumann conditions
#'
#' Give one, or a list of them, to [fbsde_problem()] as `boundary`. Both kinds are watched without a
#' pause, not only on the grid.
#'
#' At an absorbing boundary the contract ends and pays `value(t, x)`, with `x` on the boundary. For
#' the PDE this is the Dirichlet condition \eqn{u} = `value`. Each step is weighted by the Brownian
#' bridge's chance of staying inside. An [event_update()] that puts the state outside ends the
#' contract at once, before the date's later events. A side that may exercise at any time does so
#' on meeting the boundary, if it gains by that.
#'
#' At a reflecting boundary the state is pushed back along the coordinate that met it. For the PDE
#' this is the Neumann condition \eqn{\partial u / \partial x_j = 0}{du / dx_j = 0} on each face of
#' the box.
#'
#' The error that the time steps leave is measured on coarser grids, and is part of the interval.
#'
#' @param lower,upper The box: one number for all the process's columns, one for each column, or
#'   some by name, as in `upper = c(s = 150)`.
#' @param value A function of `(t, x)` that is shaped like \eqn{Y}, a building block or a number.
#' @param distance A smooth function of `(t, x)` that is positive inside the domain and falls to 0
#'   at its edge, such as `function(x) 1 - sqrt(rowSums(x^2))` for a ball. It must have a value just
#'   outside too. It need not be the true distance, but the nearer it is the smaller the error.
#' @return A boundary for [fbsde_problem()].
#' @family events
#' @examples
#' # An up-and-out call
#' barrier <- fbsde_problem(
#'   forward = sde_gbm(100, mu = 0.03, sigma = 0.15),
#'   driver = driver_linear(y = -0.03),
#'   terminal = payoff_call(100),
#'   horizon = 1,
#'   boundary = boundary_absorbing(upper = 125)
#' )
#' fbsde_solve(barrier, tolerance = 0.005, seed = 1)
#'
#' # The heat equation in an insulated square, whose solution is exp(-pi^2 (T - t) / 2) cos(pi x1)
#' heat <- fbsde_problem(
#'   forward = sde_brownian(2, x0 = c(0.2, 0.5)),
#'   driver = 0,
#'   terminal = function(x) cos(pi * x[, 1]),
#'   horizon = 0.1,
#'   boundary = boundary_reflecting(0, 1)
#' )
#' fbsde_solve(heat, tolerance = 0.001, seed = 1)
#' @export
boundary_absorbing <- function(lower = -Inf, upper = Inf, value = 0, distance = NULL) {
  functions <- c(list(value = value), if (!is.null(distance)) list(distance = distance))
  new_boundary("absorbing", lower, upper, functions)
}

#' @rdname boundary_absorbing
#' @export
boundary_reflecting <- function(lower = -Inf, upper = Inf) {
  new_boundary("reflecting", lower, upper, list())
}

#' Make a boundary, which is an event at all times with a box
#'
#' @param kind String.
#' @inheritParams boundary_absorbing
#' @inheritParams new_event
#' @noRd
new_boundary <- function(kind, lower, upper, functions) {
  lower <- check_bound(lower, "lower")
  upper <- check_bound(upper, "upper")
  has_distance <- !is.null(functions[["distance"]])
  maker <- paste0("boundary_", kind)
  if (!any(is.finite(c(lower, upper))) && !has_distance) {
    raise_error(paste0(
      "{.fn {maker}} needs a finite {.arg lower} or {.arg upper}",
      if (kind == "absorbing") ", or a {.arg distance}", "."
    ))
  }
  side <- function(bound, word) {
    if (any(is.finite(bound))) {
      paste(
        word,
        paste(c(if (length(bound) == 1) names(bound), describe_numbers(bound)), collapse = " = ")
      )
    }
  }
  boundary <- new_event(
    kind, NULL, functions,
    widths = if (has_distance) c(distance = 1), may_be_continuous = TRUE, maker = maker,
    label = toString(c(kind, side(lower, "lower"), side(upper, "upper"))), lower = lower,
    upper = upper
  )
  class(boundary) <- append(class(boundary), "fbsde_boundary", 1)
  boundary
}

#' Check one side of a box
#'
#' @param bound The value to check.
#' @param arg String, the argument's name.
#' @return Double vector, with its names.
#' @noRd
check_bound <- function(bound, arg) {
  values <- if (is.list(bound) && all(lengths(bound) == 1)) unlist(bound) else bound
  if (!is.numeric(values) || length(values) == 0 || anyNA(values)) {
    raise_error(c(
      "{.arg {arg}} must be numbers, not {describe_value(bound)}.",
      i = if (is.function(bound)) "Give a boundary that moves or bends as {.arg distance}."
    ))
  }
  stats::setNames(as.double(values), names(values))
}

#' @export
place_event.fbsde_boundary <- function(event, problem) { # nolint: object_name_linter.
  forward <- problem$forward
  event$lower <- place_bound(event, "lower", -Inf, forward)
  event$upper <- place_bound(event, "upper", Inf, forward)
  x0 <- forward$x0
  is_empty <- event$lower >= event$upper
  if (any(is_empty)) {
    refuse_event(
      event, "has {.arg lower} at or above {.arg upper} for {.val {forward$state_names[is_empty]}}."
    )
  }
  is_on_edge <- event$kind == "absorbing" & (x0 == event$lower | x0 == event$upper)
  j <- which(x0 < event$lower | x0 > event$upper | is_on_edge)[1]
  if (!is.na(j)) {
    refuse_event(
      event, "leaves the start outside the domain: {.val {forward$state_names[j]}} starts at
              {x0[j]}, which is not between {event$lower[j]} and {event$upper[j]}.",
      if (forward$dim > 1) "One number bounds every column. To bound only some, name them."
    )
  }
  if (!is.null(event[["distance"]])) check_start_inside(event, problem)
  event
}

#' One side of a box, with an entry for each column
#'
#' @param event Boundary.
#' @param side String, `"lower"` or `"upper"`.
#' @param none Number that stands for no bound.
#' @param forward Forward process.
#' @return Double vector of length n, named for the state.
#' @noRd
place_bound <- function(event, side, none, forward) {
  bound <- event[[side]]
  all <- rlang::rep_named(coordinate_names(forward), none)
  own <- without_memory(forward)$dim
  found <- find_names(as.character(names(bound)), names(all))
  if (length(found) > 0 && !anyNA(found)) {
    return(replace(all, found, bound))
  }
  # A name that came along with one number cannot mean another column, if there is no other.
  is_named <- has_labels(names(bound)) && forward$dim > 1
  if (is_named || !length(bound) %in% c(1, own, forward$dim)) {
    given <- if (is_named) "names {.val {names(bound)}}" else "{length(bound)} numbers"
    refuse_event(
      event, paste("has", given, "in {.arg {side}}, but the state has {.val {names(all)}}."),
      "Give one number, one for each column, or some columns by name."
    )
  }
  replace(all, seq_len(max(own, length(bound))), bound)
}

#' Refuse a start at which a boundary's distance is not positive
#'
#' @param event Boundary with a `distance`.
#' @param problem Problem.
#' @noRd
check_start_inside <- function(event, problem) {
  forward <- problem$forward
  fun <- event$distance
  if (!is_callback(fun)) {
    refuse_event(event, "needs an R function of (t, x) as {.arg distance}, not a building block.")
  }
  callback <- new_callback(fun, paste0(event$name, "$distance"), forward, 1, 1)
  start <- list(t = problem_start(problem), x = rbind(forward$x0))
  if (is.logical(quietly(call_raw(callback, start, pad_rows(callback, 1))))) {
    refuse_event(
      event, "has a {.arg distance} that gives TRUE or FALSE.",
      "It must be a number that falls to 0 at the edge, such as {.code 1 - sqrt(rowSums(x^2))}."
    )
  }
  distance <- c(quietly(call_on_rows(callback, start, 1)))
  if (!isTRUE(distance > 0)) {
    refuse_event(
      event, "leaves the start outside the domain: {.arg distance} is {signif(distance, 6)} there.",
      "It must be positive inside."
    )
  }
}

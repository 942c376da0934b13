# How far the start can move before Y stops being smooth in it. A difference that is taken across a
# trigger or a boundary is no derivative, and one that is longer than the noise up to an early date
# misses what happens there.

# A line is tried up to `reach` at `n_points` states, and again over each of the shorter `zooms`.
# Dates count up to the share `early` of the span, and those at the `tried_dates` positions.
room_tuning <- list(
  reach = 2.5, n_points = 32, zooms = 8^-(0:5), rough_share = 1e-3, early = 0.25,
  tried_dates = c(1:6, 2^(3:10))
)

#' The room that the start has along a line
#'
#' @param problem List from `prepare_problem()`.
#' @param direction Double vector like `start_state()`: about how far noise moves the state along
#'   the line by the horizon.
#' @param exercises Function `(t, x)` that tells where a rule of exercise stops, or `NULL`.
#' @return List of `sides`, the multiples of `direction` by which the start can move down and up,
#'   and `scale`, the multiple up to 1 over which early dates leave Y smooth.
#' @noRd
start_room <- function(problem, direction, exercises = NULL) {
  x0 <- start_state(problem)
  range <- state_range(problem)
  limits <- vapply(c(-1, 1), function(side) {
    ends <- ifelse(side * direction > 0, range$upper, range$lower)
    min(abs((ends - x0) / direction)[direction != 0], Inf)
  }, 0)
  dates <- early_dates(problem)
  if (length(dates) == 0) {
    return(list(sides = limits, scale = 1))
  }
  shares <- outer(0:room_tuning$n_points / (room_tuning$n_points + 0.01), room_tuning$zooms)
  rooms <- vapply(1:2, function(side) {
    moves <- min(limits[side], room_tuning$reach) * shares
    x <- t(x0 + (2 * side - 3) * direction %o% c(moves))
    vapply(outcomes_on(problem, dates, x, exercises), smooth_reach, 0, moves)
  }, dates)
  rooms <- matrix(rooms, ncol = 2)
  is_today <- dates == problem_start(problem)
  noise <- sqrt((dates - problem_start(problem)) / problem_span(problem))
  list(
    sides = if (any(is_today)) pmin(limits, rooms[1, ]) else limits,
    scale = min(pmax(noise, pmin(rooms[, 1], rooms[, 2]) / 1.5)[!is_today], 1)
  )
}

#' The early dates on which a contract may do something that is not smooth in the state
#'
#' @inheritParams start_room
#' @return Increasing double vector, possibly empty.
#' @noRd
early_dates <- function(problem) {
  start <- problem_start(problem)
  has_surface <- any(lengths(lapply(problem[["boundary"]], `[[`, "distance")) > 0)
  dates <- c(
    event_times(problem), if (has_surface) c(start, problem[["breaks"]]),
    if (has_choice(problem)) start
  )
  dates <- merge_dates(as.double(dates), date_slack(start, problem$horizon))
  dates <- dates[dates <= start + room_tuning$early * problem_span(problem)]
  dates[intersect(room_tuning$tried_dates, seq_along(dates))]
}

#' What a contract does to states that no noise moves
#'
#' @inheritParams start_room
#' @param dates Double vector from `early_dates()`.
#' @param x Matrix, states x n.
#' @return List with a matrix for each date, with one row a state, or `NULL` where a function fails.
#' @noRd
outcomes_on <- function(problem, dates, x, exercises) {
  outcome <- function(t) {
    has_left <- is_absorbed(problem, t, x)
    inside <- x
    # The functions of a problem need not exist beyond its boundary.
    if (!all(has_left)) inside[has_left, ] <- rep(x[which.min(has_left), ], each = sum(has_left))
    is_exercised <- if (!is.null(exercises)) exercises(t, inside)
    settled <- settle_paths(events_on(problem, t), t, inside)
    x <<- settled$x
    has_left <- has_left | is_absorbed(problem, reading_time(problem, t), x)
    cbind(has_left, is_exercised, settled$ended, settled$paid, x)
  }
  lapply(dates, function(t) quietly(unless_faulty(outcome(t))))
}

#' What acts on a problem's paths on one date
#'
#' @inheritParams start_room
#' @param t Number.
#' @return Problem.
#' @noRd
events_on <- function(problem, t) {
  slack <- date_slack(problem_start(problem), problem$horizon)
  is_due <- function(event) any(abs(event[["times"]] - t) <= slack)
  problem$events <- Filter(is_due, problem[["events"]])
  path_problem(problem)
}

#' How far from the first point some functions on a line are smooth
#'
#' @param values Matrix with one row for each of `moves` and one column a function, or `NULL`.
#' @param moves Matrix whose columns rise from 0 in equal steps.
#' @return Number, infinite if they are smooth throughout.
#' @noRd
smooth_reach <- function(values, moves) {
  reaches <- vapply(seq_len(ncol(moves) * !is.null(values)), function(zoom) {
    part <- values[col(moves) == zoom, , drop = FALSE]
    ends <- apply(part, 2, range)
    slack <- room_tuning$rough_share * (ends[2, ] - ends[1, ]) + 1e-13 * colSums(abs(ends))
    first <- which(colSums(abs(t(diff(part, differences = 4))) > slack) > 0)[1]
    # A fourth difference spans five points. A flaw among the first five is left to the next zoom.
    last_smooth <- if (isTRUE(first == 1) && zoom == ncol(moves)) 1 else max(first + 3, 5)
    if (is.na(first)) Inf else moves[last_smooth, zoom]
  }, 0)
  min(reaches, Inf)
}

# A self-financing strategy, followed along paths through a contract's events.

#' Follow a strategy until the contract ends
#'
#' @param problem List of class `fbsde_problem`.
#' @param paths List from `simulate_at()`.
#' @param y0 Numeric vector of length m, the first wealth.
#' @param strategy Function `(t, x)` that gives a list of `z` (paths x m d) and, for a problem with
#'   events, `y` (paths x m) and `exercise` (logical, one for each path).
#' @return List of matrices with one row a path: `error` and `payoff` (m columns), `end_time`, and
#'   `holdings` (dates x m x coordinates).
#' @noRd
run_strategy <- function(problem, paths, y0, strategy) {
  times <- paths$times
  n_steps <- length(times) - 1
  wealth <- payoff <- matrix(y0, nrow(paths$x), length(y0), byrow = TRUE)
  holdings <- array(0, c(nrow(wealth), n_steps, length(y0) * without_memory(problem$forward)$dim))
  end_time <- pmin(end_times(paths), problem$horizon)
  open <- seq_len(nrow(wealth))
  for (i in seq_along(times)) {
    date <- settle_date(problem, paths, i, open, strategy)
    payoff[open, ] <- date$paid
    end_time[open[date$ends]] <- pmin(end_time[open[date$ends]], times[i])
    open <- open[!date$ends]
    if (length(open) == 0) break
    x <- slice(paths$x, i)[open, , drop = FALSE]
    z <- if (date$has_events) strategy(date$just_after, x)$z else date$z[!date$ends, , drop = FALSE]
    units <- gradient_from_z(problem$forward, reading_time(problem, times[i]), x, z)$gradient
    holdings[open, i, ] <- units
    wealth[open, ] <- advance_wealth(
      problem, times[i], pmin(end_time[open], times[i + 1]) - times[i], x,
      state_before(paths, i + 1)[open, , drop = FALSE],
      wealth[open, , drop = FALSE] - payoff[open, , drop = FALSE], z, units
    )
  }
  list(
    error = wealth - payoff, payoff = payoff, end_time = matrix(end_time),
    holdings = matrix(holdings, nrow(wealth))
  )
}

#' What a contract pays on one date
#'
#' @inheritParams run_strategy
#' @param i Index of the time.
#' @param open Integer vector, the paths on which the contract has not ended.
#' @return List of `paid` (open x m), `ends` (logical), the strategy's `z` before any events, the
#'   flag `has_events`, and the time `just_after` them.
#' @noRd
settle_date <- function(problem, paths, i, open, strategy) {
  t <- paths$times[i]
  slack <- date_slack(problem_start(problem), problem$horizon)
  x <- state_before(paths, i)[open, , drop = FALSE]
  paid <- matrix(0, length(open), problem$dims[["m"]])
  if (!is.null(paths[["paid"]])) {
    paid[] <- if (is.matrix(paths$paid)) paths$paid[open, i] else paths$paid[open, i, ]
  }
  dates <- unlist(lapply(problem[["events"]], `[[`, "times"))
  date <- list(has_events = !is.na(match_dates(t, dates, slack)), just_after = t + 3 * slack)
  has_ended <- end_times(paths)[open] <= t
  is_last <- t == problem$horizon
  if (is_last && length(problem[["events"]]) == 0) {
    if (!all(has_ended)) paid[!has_ended, ] <- final_payoff(problem, x[!has_ended, , drop = FALSE])
    return(c(date, list(paid = paid, ends = rep(TRUE, length(open)))))
  }
  advice <- strategy(t, x)
  # Where a contract is exercised or runs out, Y is all that it pays on that date.
  is_final <- c(advice[["exercise"]] %||% FALSE) | (is_last & !has_ended)
  if (any(is_final)) paid[is_final, ] <- advice$y[is_final, ]
  c(date, list(paid = paid, ends = is_final | has_ended, z = advice$z))
}

#' The wealth after holding a position from one date to the next
#'
#' @param problem List of class `fbsde_problem`.
#' @param t Number.
#' @param dt Double vector: how long the position is held on each path.
#' @param x,next_x Matrices, paths x n: the states at the two ends.
#' @param wealth Matrix, paths x m.
#' @param z Matrix, paths x (m d).
#' @param units Matrix from `gradient_from_z()`.
#' @return Matrix, paths x m.
#' @noRd
advance_wealth <- function(problem, t, dt, x, next_x, wealth, z, units) {
  forward <- problem$forward
  m <- ncol(wealth)
  gain_from <- function(change) {
    gains <- units * change[, rep(seq_len(ncol(units) / m), each = m), drop = FALSE]
    rowSums(array(gains, c(dim(wealth), ncol(units) / m)), dims = 2)
  }
  gain <- gain_from(next_x - x - evaluate_drift(forward, t, x) * dt)
  # The wealth has a jump term of its own, which is that of its holdings.
  u <- gain_from(keep_random_state(call_core(core_jump_drift(
    without_memory(forward), t, own_columns(x, forward)
  ))))
  wealth + gain - dt * (u + driver_given_u(problem, t, x, wealth, z, u))
}

#' The driver at a given jump term
#'
#' @inheritParams evaluate_driver
#' @param u Matrix, paths x m.
#' @return Matrix, paths x m.
#' @noRd
driver_given_u <- function(problem, t, x, y, z, u) {
  call_core(core_jump_driver(problem, t, x, y, matrix(z, nrow(x)), u))
}

#' What is paid at the horizon on paths that were not exercised before it
#'
#' @param problem List of class `fbsde_problem`, without `events`.
#' @param x Matrix, paths x n.
#' @noRd
final_payoff <- function(problem, x) {
  payoff <- evaluate_terminal(problem, x)
  if (!can_exercise(problem, problem$horizon)) {
    return(payoff)
  }
  pmax(payoff, evaluate_obstacle(problem, problem$horizon, x))
}

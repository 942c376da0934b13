# What remains of a problem at a later time, from another state.

#' The state at the start
#'
#' @param problem List of class `fbsde_problem`.
#' @return Double vector, one number for each column of `x`.
#' @noRd
start_state <- function(problem) {
  problem$forward$x0
}

#' The least value that each column of the state can take
#'
#' @inheritParams start_state
#' @return Double vector like `start_state()`.
#' @noRd
lowest_state <- function(problem) {
  forward <- problem$forward
  is_positive <- call_core(core_is_price(forward)) | forward$kind %in% c("heston", "cir")
  pmax(ifelse(is_positive, 0, -Inf), forward[["lower"]] %||% -Inf)
}

#' Start a problem again
#'
#' @param problem List from `prepare_problem()`.
#' @param t Number, before the horizon. Events of this date are still to come.
#' @param state Double vector like `start_state()`, not below `lowest_state()`.
#' @return Problem.
#' @noRd
restart_problem <- function(problem, t, state) {
  slack <- date_slack(problem_start(problem), problem$horizon)
  dates <- problem[["exercise_times"]]
  if (length(dates) > 0) {
    dates <- pmax(dates[dates >= t - slack], t)
    problem[c("obstacle", "exercise_times")] <- if (length(dates) > 0) list(problem$obstacle, dates)
  }
  problem$breaks <- check_breaks(problem[["breaks"]], t, problem$horizon)
  problem$forward <- restart_forward(problem$forward, unname(state))
  problem$start <- t
  problem
}

#' Give a process another starting point
#'
#' @param forward Forward process.
#' @param x0 Double vector of length n.
#' @noRd
restart_forward <- function(forward, x0) {
  # No path of a price starts at zero, but the value there is the limit.
  is_zero_price <- x0 == 0 & call_core(core_is_price(forward))
  x0[is_zero_price] <- 1e-12 * forward$x0[is_zero_price]
  has_crossed <- forward[["near_zero"]] != "reaches" & sign(x0) != sign(forward$x0)
  forward$x0 <- x0
  if (any(has_crossed)) probe_near_zero(forward) else forward
}

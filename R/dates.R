# The one rule for when two dates are the same.

#' The distance within which two dates differ by rounding alone
#'
#' @param start,horizon Numbers, the first and the last time.
#' @return Number.
#' @noRd
date_slack <- function(start, horizon) {
  1e-9 * (horizon - start)
}

#' Find dates among others
#'
#' @param times Numeric vector.
#' @param dates Numeric vector in any order, possibly empty.
#' @param slack Number from `date_slack()`.
#' @return Integer vector like `times`: the position of the same date in `dates`, or `NA`.
#' @noRd
match_dates <- function(times, dates, slack) {
  if (length(dates) == 0) {
    return(rep(NA_integer_, length(times)))
  }
  rank <- if (isFALSE(is.unsorted(dates))) seq_along(dates) else order(dates)
  sorted <- dates[rank]
  nearest <- rank[findInterval(times, (sorted[-1] + sorted[-length(sorted)]) / 2) + 1]
  replace(nearest, abs(times - dates[nearest]) > slack, NA)
}

#' Move times onto the dates that they miss by rounding alone
#'
#' @inheritParams match_dates
#' @return Numeric vector like `times`.
#' @noRd
snap_dates <- function(times, dates, slack) {
  found <- match_dates(times, dates, slack)
  replace(times, !is.na(found), dates[found[!is.na(found)]])
}

#' Sort dates, and keep the first of those that are the same
#'
#' @inheritParams match_dates
#' @return Rising numeric vector without names.
#' @noRd
merge_dates <- function(times, slack) {
  times <- unname(if (isFALSE(is.unsorted(times))) times else sort(times))
  times[times - c(-Inf, times[-length(times)]) > slack]
}

#' The times that every grid must have: the start, the dates of events, breaks and the horizon
#'
#' @param problem List of class `fbsde_problem`.
#' @param event_dates Double vector, in any order.
#' @param has_breaks Flag.
#' @noRd
fixed_dates <- function(problem, event_dates, has_breaks = TRUE) {
  ends <- c(problem_start(problem), problem$horizon)
  dates <- grid_with_dates(ends, event_dates)
  if (has_breaks) grid_with_dates(dates, problem[["breaks"]]) else dates
}

#' A grid with more times, but for those that it has up to rounding
#'
#' @param dates Increasing double vector from the start to the horizon.
#' @param times Double vector or `NULL`.
#' @noRd
grid_with_dates <- function(dates, times) {
  slack <- date_slack(dates[1], max(dates))
  times <- merge_dates(as.double(times), slack)
  sort(c(dates, times[is.na(match_dates(times, dates, slack))]))
}

#' The length of time from a problem's start to its horizon
#'
#' @param problem List of class `fbsde_problem`.
#' @noRd
problem_span <- function(problem) {
  problem$horizon - problem_start(problem)
}

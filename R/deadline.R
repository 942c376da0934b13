# Keeping a time limit. Deadlines are on the scale of `clock()`, and may be infinite.

deadline_state <- list2env(list(current = Inf))

#' Run code whose calls into the core must end by a deadline
#'
#' A call that is running at the deadline, or that starts after it, stops with an error of class
#' `treebsde_error_time_limit`, here or on a worker. Of nested deadlines the earliest holds.
#'
#' @param deadline Number.
#' @param code Any code.
#' @noRd
within_deadline <- function(deadline, code) {
  outer <- deadline_state$current
  on.exit(set_deadline(outer))
  set_deadline(min(deadline, outer))
  withCallingHandlers(code, treebsde_error_inside = function(cause) {
    # A callback that itself calls the core is not at fault.
    if (rlang::cnd_inherits(cause, "treebsde_error_time_limit")) refuse_late()
  })
}

#' The value of code, or `NULL` if a deadline stopped it
#'
#' @inheritParams within_deadline
#' @noRd
try_within_deadline <- function(deadline, code) {
  tryCatch(within_deadline(deadline, code), treebsde_error_time_limit = function(cause) NULL)
}

#' Make a deadline the current one, in R and in the core
#'
#' @inheritParams within_deadline
#' @noRd
set_deadline <- function(deadline) {
  deadline_state$current <- deadline
  core_set_deadline(deadline - clock())
}

#' Stop if the current deadline has passed, as a call into the core would
#'
#' @noRd
check_deadline <- function() {
  if (is.finite(deadline_state$current) && clock() > deadline_state$current) refuse_late()
}

#' Stop because time is up and there is nothing to return
#'
#' @noRd
refuse_late <- function() {
  raise_error(c(
    "The time limit passed before there was a result.",
    i = "Raise {.arg time_limit}, or ask for less work, such as fewer {.arg n_steps}."
  ), "time_limit")
}

#' Say at once that a tolerance is far out of reach
#'
#' R holds warnings back until a call ends, which here may be minutes away.
#'
#' @param settings List from `solve_settings()`, with a tolerance.
#' @param half_width Number, the half-width so far.
#' @param seconds Number, the time of the sampling that gave it.
#' @return Whether it warned.
#' @noRd
warn_if_hopeless <- function(settings, half_width, seconds) {
  needed <- seconds * (half_width / settings$tolerance)^2
  left <- min(settings$deadline - clock(), 86400)
  # An early estimate can be several times too high. Near the deadline the last warning will do.
  is_hopeless <- left > 1 && needed > 20 * left
  if (is_hopeless) {
    rlang::local_options(warn = if (getOption("warn") == 0) 1 else getOption("warn"))
    raise_warning(c(
      "A {.arg tolerance} of {settings$tolerance} would take about {format_duration(needed)}.",
      i = "In {format_duration(left)} the half-width can come down to about
           {signif(half_width * sqrt(seconds / left), 1)}. Interrupt the solve to ask for that."
    ), "tolerance")
  }
  is_hopeless
}

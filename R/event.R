#' Events: what a contract does on its dates
#'
#' Give a list of events to [fbsde_problem()] as `events`. Those of one date happen in the list's
#' order, and those at the horizon happen before the terminal payoff.
#'
#' | Event | What it does | For |
#' |---|---|---|
#' | [event_payment()] | pays the holder | coupons, fees |
#' | [event_update()] | changes the state or its `memory` | dividends, averages, knock-ins |
#' | [event_stop()] | ends the contract on a condition | autocalls, daily knock-outs |
#' | [event_exercise()] | lets the holder or the issuer choose | American, swing, callable |
#'
#' Each function of an event takes `(t, x)` as in [fbsde_problem()]. It may also be a building block
#' such as [payoff_put()], or one number. An event's `times` may come in any order, and those that
#' differ by rounding alone are one date. On a date, \eqn{Y} is the value just before the events.
#' Lists may be nested, so `Map(event_payment, dates, amounts)` will do for a schedule.
#'
#' @param x An event.
#' @param ... Ignored.
#' @return `print()` returns `x` invisibly.
#' @seealso [boundary_absorbing()] for a barrier that is watched without a pause, and
#'   `vignette("contracts")`.
#' @examples
#' # A bond that its issuer may repay on any coupon date, after paying that coupon
#' callable <- fbsde_problem(
#'   forward = sde_ou(0.03, kappa = 0.5, theta = 0.04, sigma = 0.01),
#'   driver = function(x, y) -x[, 1] * y,
#'   terminal = 100,
#'   horizon = 5,
#'   events = list(event_payment(1:5, 4), event_exercise(1:4, 100, by = "issuer"))
#' )
#' callable
#' @name events
#' @export
print.fbsde_event <- function(x, ...) {
  writeLines(paste0("<fbsde_event> ", describe_event(x)))
  invisible(x)
}

# The fields of a problem that hold lists of results of `new_event()`.
contract_fields <- c("events", "boundary")

#' Make an event
#'
#' @param kind String, by which the core finds its class.
#' @param times Numeric vector, or `NULL` for all times if `may_be_continuous`.
#' @param functions Named list of the user's functions of `(t, x)`, or numbers.
#' @param widths Named numeric vector: the values a path of those that are not shaped like Y.
#' @param label String, what a schedule calls it.
#' @param may_be_continuous Flag.
#' @param maker String, the name of the function that users call.
#' @param ... Further terms, which the core reads by name.
#' @return List of class `fbsde_event`. In its `widths`, `NA` stands for the dimension of Y.
#' @noRd
new_event <- function(kind, times, functions, widths = NULL, label = kind,
                      may_be_continuous = FALSE, maker = paste0("event_", kind), ...) {
  if (!is.null(times) || !may_be_continuous) times <- unname(check_numbers(times, "times"))
  for (name in setdiff(names(functions), "update")) check_not_vector(functions[[name]], name, times)
  all_widths <- rlang::rep_named(as.character(names(functions)), NA_real_)
  all_widths[names(widths)] <- widths
  terms <- list(kind = kind, maker = maker, label = label, times = times, widths = all_widths)
  structure(
    c(terms, Map(check_callback, functions, names(functions)), list(...)),
    class = c(paste0("fbsde_", maker), "fbsde_event")
  )
}

#' Refuse a vector for an event's function, since it could run over the dates or the payoffs
#'
#' @param fun Any object.
#' @param arg String, the argument's name.
#' @param times Numeric vector or `NULL`, the event's dates.
#' @noRd
check_not_vector <- function(fun, arg, times) {
  if (is.numeric(fun) && length(fun) > 1) {
    raise_error(c(
      "{.arg {arg}} must be a function of (t, x) or one finite number, not a vector.",
      i = if (length(times) > 1) {
        "For one number a date, write {.code function(t) numbers[which.min(abs(times - t))]}."
      },
      i = "For one number a component of Y, write {.code function(x) numbers}."
    ))
  }
}

#' Check a list of events, and name each for its place
#'
#' @param events The value to check: `NULL`, an event, or a list of those and of such lists.
#' @param arg String, the argument's name.
#' @param prefix String with which their makers' names start.
#' @return List of events, or `NULL` if there are none.
#' @noRd
check_events <- function(events, arg = "events", prefix = "event_") {
  flatten <- function(x) {
    if (is.list(x) && !is.object(x)) {
      return(do.call(c, lapply(unname(x), flatten)))
    }
    if (!is.null(x)) list(x)
  }
  events <- flatten(events)
  for (k in seq_along(events)) {
    event <- events[[k]]
    name <- if (length(events) == 1) arg else paste0(arg, "[[", k, "]]")
    if (!inherits(event, "fbsde_event")) {
      if (is.character(event) && any(vapply(events, is.function, NA))) {
        raise_error("{.arg {arg}} holds the parts of an event. Join events with list(), not c().")
      }
      refuse_argument(name, paste0("made by one of the `", prefix, "*()` functions"), event)
    }
    if (!startsWith(event$maker, prefix)) {
      raise_error(c(
        "{.arg {name}} is from {.fn {event$maker}}, which does not belong there.",
        i = "Give it as {.arg {setdiff(contract_fields, arg)}}."
      ))
    }
    events[[k]]$name <- name
  }
  events
}

#' Whether a stored event has what R code reads of it
#'
#' @param event Any object.
#' @noRd
is_sound_event <- function(event) {
  is_text <- function(field) rlang::is_string(event[[field]])
  inherits(event, "fbsde_event") && all(vapply(c("maker", "label", "name"), is_text, NA)) &&
    is.double(event[["widths"]]) && all(names(event$widths) %in% names(event))
}

#' All the events of a problem
#'
#' @param problem Problem.
#' @return List of events, possibly empty.
#' @noRd
contract_parts <- function(problem) {
  as.list(do.call(c, unname(unclass(problem)[intersect(contract_fields, names(problem))])))
}

#' Fit a new problem's events to its span and its state
#'
#' @param problem Problem.
#' @return `problem`.
#' @noRd
place_events <- function(problem) {
  for (part in contract_fields) {
    for (k in seq_along(problem[[part]])) {
      problem[[part]][[k]] <- place_event(problem[[part]][[k]], problem)
    }
  }
  problem
}

#' Fit one event to a problem. A kind whose terms depend on the state has a method of its own.
#'
#' @param event Event, with its `name`.
#' @param problem Problem.
#' @return `event`.
#' @noRd
place_event <- function(event, problem) {
  UseMethod("place_event")
}

#' @export
place_event.fbsde_event <- function(event, problem) {
  if (is.null(event$times)) {
    return(event)
  }
  span <- c(problem_start(problem), problem$horizon)
  slack <- date_slack(span[1], span[2])
  times <- snap_dates(event$times, span, slack)
  outside <- times[times < span[1] | times > span[2]]
  if (length(outside) > 0) {
    refuse_event(
      event, "has the date {signif(outside[1], 10)}, outside the span from {span[1]} to {span[2]}."
    )
  }
  event$times <- merge_dates(times, slack)
  event
}

#' Refuse an event by its name
#'
#' @param event Event, with its `name`.
#' @param cause String in cli's markup, the rest of the sentence.
#' @param advice String in cli's markup, or `NULL`.
#' @noRd
refuse_event <- function(event, cause, advice = NULL) {
  subject <- paste0("`", event$name, "`, from `", event$maker, "()`,")
  raise_error(c(paste(subject, cause), i = advice), .envir = parent.frame())
}

#' Put an event into one line
#'
#' @param event Event.
#' @return String.
#' @noRd
describe_event <- function(event) {
  functions <- vapply(event[names(event$widths)], function(fun) {
    if (!is_callback(fun)) {
      return(attr(fun, "label"))
    }
    if (is.numeric(body(fun))) describe_numbers(body(fun)) else "R function"
  }, "")
  times <- if (is.null(event$times)) "at any time" else describe_dates(sort(event$times))
  functions <- functions[names(functions) != event$kind]
  terms <- toString(paste(names(functions), "=", functions))
  paste0(event$label, ", ", times, if (length(functions) > 0) paste0(": ", terms))
}

#' A problem's events as a short schedule
#'
#' @param events List of events, or `NULL`.
#' @param most Count of lines.
#' @return Character vector.
#' @noRd
describe_schedule <- function(events, most = 8) {
  lines <- vapply(events, describe_event, "")
  if (length(lines) <= most) {
    return(lines)
  }
  c(lines[seq_len(most - 1)], paste("and", length(lines) - most + 1, "more"))
}

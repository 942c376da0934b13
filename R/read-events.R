# The readers of a list of events or boundaries, and of a value for each date.

#' Read a list of events, and name each for its place
#'
#' @param events The value to check: `NULL`, an event, or a list of those and of such lists.
#' @param arg String, the argument's name.
#' @param prefix String with which their makers' names start.
#' @return List of events, or `NULL` if there are none.
#' @noRd
check_events <- function(events, arg = "events", prefix = "event_") {
  events <- flatten_events(events)
  if (length(events) == 0) {
    return(NULL)
  }
  for (k in seq_along(events)) {
    event <- events[[k]]
    name <- if (length(events) == 1) arg else paste0(arg, "[[", k, "]]")
    if (!inherits(event, "fbsde_event")) {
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
  warn_if_rebound(unlist(lapply(events, `[[`, "seen")), arg)
  lapply(events, function(event) `[[<-`(event, "seen", NULL))
}

#' Take nested lists apart, and put together the events that `c()` has taken apart
#'
#' @param x Any object.
#' @return List, or `NULL`.
#' @noRd
flatten_events <- function(x) {
  if (!rlang::is_bare_list(x)) {
    return(if (!is.null(x)) list(x))
  }
  if (is.null(attributes(x))) {
    return(do.call(c, lapply(x, flatten_events)))
  }
  # sapply() makes a table of the parts of events that are alike.
  margin <- Position(function(names) "maker" %in% names, dimnames(x))
  if (is.matrix(x) && !is.na(margin)) {
    return(flatten_events(unname(apply(x, 3 - margin, as.list, simplify = FALSE))))
  }
  fields <- sub(".*[.]", "", rlang::names2(x))
  is_first <- fields == "kind" & c(fields[-1], "") == "maker"
  is_whole <- !nzchar(fields) | vapply(x, inherits, NA, "fbsde_event")
  groups <- cumsum(is_first | is_whole)
  do.call(c, lapply(unname(split(seq_along(x), groups)), function(places) {
    if (is_first[places[1]]) {
      return(list(as_event(stats::setNames(x[places], fields[places]))))
    }
    do.call(c, lapply(unname(x[places]), flatten_events))
  }))
}

#' Digests of the variables that functions read from outside, as they are now
#'
#' @param functions List of functions.
#' @param depth Count of the levels of helpers to look into.
#' @return Character vector, named for each variable and the environment that has it.
#' @noRd
captured_values <- function(functions, depth = 2) {
  digests <- lapply(unname(functions), function(fun) {
    if (!is.function(fun) || !is_own_code(fun) || identical(environment(fun), baseenv())) {
      return(NULL)
    }
    env <- environment(fun)
    code <- as.call(c(quote(list), formals(fun), body(fun)))
    names <- setdiff(all.names(code), c(names(formals(fun)), assigned_inside(code)))
    used <- values_of(names[names == make.names(names)], env)
    is_data <- function(value) {
      if (is.list(value)) all(vapply(value, is.atomic, NA)) else is.atomic(value) && !is.null(value)
    }
    values <- Filter(is_data, used)
    homes <- vapply(names(values), function(name) rlang::obj_address(home_of(name, env)), "")
    own <- stats::setNames(vapply(values, rlang::hash, ""), paste(homes, names(values)))
    c(own, if (depth > 0) captured_values(used, depth - 1))
  })
  c(character(), unlist(digests))
}

#' The variables that code sets for itself
#'
#' @param code Any expression.
#' @return Character vector or `NULL`.
#' @noRd
assigned_inside <- function(code) {
  if (is.call(code) && any(c("<-", "=", "for") %in% all.names(code))) {
    sets <- rlang::is_call(code, c("<-", "=", "for")) && is.symbol(code[[2]])
    c(if (sets) as.character(code[[2]]), unlist(lapply(code, assigned_inside), use.names = FALSE))
  }
}

#' Warn if a variable had different values when different events were made
#'
#' @param seen Character vector from `captured_values()`, or `NULL`.
#' @inheritParams check_events
#' @noRd
warn_if_rebound <- function(seen, arg) {
  changed <- names(seen)[seen != seen[match(names(seen), names(seen))]]
  if (length(changed) > 0) {
    raise_warning(c(
      "The functions in {.arg {arg}} share {.var {unique(sub('^[^ ]* ', '', changed))}}, which
       changed between events, as in a {.code for} loop. All will read its last value.",
      i = "To give each its own, make them with {.fn lapply} or {.fn Map}."
    ), "captured")
  }
}

#' Read a function of (t, x) that is called on given dates
#'
#' @param value The value to check: what `check_callback()` takes, one number for each date, or a
#'   curve in time.
#' @param arg String, the argument's name.
#' @param times The dates as they were typed, or `NULL` for all times.
#' @return Function.
#' @noRd
read_dated <- function(value, arg, times) {
  times <- as_dates(times %||% numeric(), if (arg == "obstacle") "exercise_times" else "times")
  if (is.function(value)) {
    is_in_time <- is_bare_curve(value, "value") && has_dates_as_knots(value, times)
    return(check_callback(if (is_in_time) function(t) value(t) else value, arg))
  }
  numbers <- as_dated_numbers(value, arg)
  if (!is.numeric(numbers) || length(numbers) == 1) {
    return(check_callback(numbers, arg))
  }
  if (length(numbers) != length(times)) {
    raise_error(c(
      "{.arg {arg}} must be a function of (t, x), one number or one for each date, not a vector of
       {length(numbers)} for {cli::no(length(times))} date{?s}.",
      i = if (length(times) == 0) "For one number a side of a box, give one boundary for each.",
      i = "For one number a component of Y, write {.code function(x) numbers}."
    ))
  }
  if (length(times) == 0) {
    return(constant_function(0, arg))
  }
  by_date(unname(read_paired(numbers, times, arg)), unname(times), arg)
}

#' Unwrap what stands in place of a function, and tell tests from amounts
#'
#' @inheritParams read_dated
#' @return Double vector, or what is left of `value` if it is none.
#' @noRd
as_dated_numbers <- function(value, arg) {
  numbers <- without_wrapping(value)
  if (arg == "when" && is.numeric(numbers) && !all(numbers %in% 0:1)) {
    raise_error(c(
      "{.arg when} must be a test, not the level {describe_numbers(numbers)}.",
      i = "Write {.code function(x) x[, 1] >= level}, or {.code <=}."
    ))
  }
  if (!is.logical(numbers) || anyNA(numbers)) {
    return(numbers)
  }
  if (arg == "obstacle") {
    raise_warning(c(
      "{.arg obstacle} is the value of exercising, and no flag: TRUE pays 1, and FALSE pays 0.",
      i = "For an American option give its payoff, and for a European one NULL."
    ), "signature")
  }
  numbers + 0
}

#' Whether an interpolated curve is plainly one in time
#'
#' @param curve Function from `approxfun()`, `stepfun()` or `splinefun()`.
#' @param times Double vector.
#' @noRd
has_dates_as_knots <- function(curve, times) {
  knots <- environment(curve)[["x"]] %||% environment(curve)[["z"]]$x
  slack <- 1e-9 * max(abs(times), 0)
  # A step function may change between the dates.
  is_between <- inherits(curve, "stepfun") && length(times) > 1 &&
    all(knots >= min(times, 0) - slack & knots <= max(times) + slack)
  is_on_dates <- length(times) > 0 && !anyNA(match_dates(times, knots, slack))
  is_on_dates || is_between || (length(times) > 1 && abs(max(knots) - max(times)) <= slack)
}

#' A function of the time that gives the number of the nearest date
#'
#' @param numbers,times Double vectors of one length.
#' @inheritParams read_dated
#' @noRd
by_date <- function(numbers, times, arg) {
  dates <- merge_dates(times, 1e-9 * diff(range(times, 0)))
  middles <- dates[-1] - diff(dates) / 2
  groups <- unname(split(numbers, findInterval(times, middles)))
  if (arg != "amount" && any(lengths(lapply(groups, unique)) > 1)) {
    raise_error("{.arg {arg}} has different numbers for a date that is repeated.")
  }
  numbers <- vapply(groups, if (arg == "amount") sum else max, 0)
  code <- bquote(.(numbers)[findInterval(t, .(middles)) + 1])
  fun <- as.function(list(t = rlang::missing_arg(), code), envir = baseenv())
  structure(fun, treebsde_by_date = numbers)
}

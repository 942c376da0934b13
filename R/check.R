# Argument checks. Each returns the cleaned value, so callers write `x <- check_*(x, "x")`.

#' Describe a value in a few words, for messages
#'
#' @param x Any object.
#' @return String.
#' @noRd
describe_value <- function(x) {
  if (is.null(x)) {
    return("NULL")
  }
  if (!is.null(dim(x))) {
    return(describe_table(x))
  }
  if (is.object(x) || !is.atomic(x)) {
    return(paste0("an object of class <", class(x)[1], ">"))
  }
  if (length(x) != 1) {
    return(paste("a", mode(x), "vector of length", length(x)))
  }
  if (is.character(x)) encodeString(x, quote = "\"") else format(unname(x), digits = 10)
}

#' Describe the shape of a matrix, an array or a data frame
#'
#' @param x An object with dimensions.
#' @return String.
#' @noRd
describe_table <- function(x) {
  shape <- if (is.data.frame(x)) "data frame" else if (is.matrix(x)) "matrix" else "array"
  type <- intersect(typeof(x), c("character", "complex"))
  paste(c("a", paste(dim(x), collapse = " x "), type, shape), collapse = " ")
}

#' Refuse an argument
#'
#' @param arg String, the argument's name.
#' @param expected String that completes "must be".
#' @param x The value that came.
#' @noRd
refuse_argument <- function(arg, expected, x) {
  raise_error(c(
    "{.arg {arg}} must be {expected}, not {describe_value(x)}.",
    i = if (inherits(x, c("difftime", "Date", "POSIXt"))) {
      "Times are plain numbers, in the unit of the rates. For years, write
       {.code as.numeric(end - today, units = \"days\") / 365}."
    }
  ))
}

#' Put a range into words
#'
#' @param min,max Numbers, possibly infinite.
#' @param exclusive Two flags: whether `min` and `max` themselves are left out.
#' @return String, empty or with a leading space.
#' @noRd
describe_range <- function(min, max, exclusive) {
  limits <- c(
    if (min > -Inf) paste(if (exclusive[1]) "above" else "at least", format(min, digits = 10)),
    if (max < Inf) paste(if (exclusive[2]) "below" else "at most", format(max, digits = 10))
  )
  if (is.null(limits)) "" else paste(" that is", paste(limits, collapse = " and "))
}

#' Whether numbers lie in a range
#'
#' @param x Numeric vector.
#' @inheritParams describe_range
#' @return Logical vector, `FALSE` for a missing value.
#' @noRd
in_range <- function(x, min, max, exclusive) {
  !is.na(x) & x >= min & x <= max & !(exclusive[1] & x == min) & !(exclusive[2] & x == max)
}

#' Check one number
#'
#' @param x The value to check.
#' @param arg String, the argument's name.
#' @param min,max Numbers, the ends of the allowed range.
#' @param exclusive One flag, which leaves out `min`; or two, for `min` and `max`.
#' @param allow_null,allow_infinite Flags.
#' @return A double without attributes, or `NULL`.
#' @noRd
check_number <- function(x, arg, min = -Inf, max = Inf, exclusive = FALSE, allow_null = FALSE,
                         allow_infinite = FALSE) {
  if (allow_null && is.null(x)) {
    return(NULL)
  }
  exclusive <- c(exclusive, FALSE)[1:2]
  is_number <- is.numeric(x) && length(x) == 1 && (allow_infinite || is.finite(x))
  if (!is_number || !in_range(x, min, max, exclusive)) {
    noun <- if (allow_infinite) "one number" else "one finite number"
    refuse_argument(arg, paste0(noun, describe_range(min, max, exclusive)), x)
  }
  as.double(x)
}

#' Check one whole number
#'
#' @inheritParams check_number
#' @return An integer, or a double when `max` is beyond R's integers, or `NULL`.
#' @noRd
check_count <- function(x, arg, min = 1, max = .Machine$integer.max, allow_null = FALSE) {
  if (allow_null && is.null(x)) {
    return(NULL)
  }
  whole <- if (is.numeric(x) && isTRUE(abs(x - round(x)) < 1e-8)) round(x) else NA
  if (!in_range(whole, min, max, c(FALSE, FALSE))) {
    shown_max <- if (max < .Machine$integer.max || isTRUE(whole > max)) max else Inf
    range <- describe_range(min, shown_max, c(FALSE, FALSE))
    refuse_argument(arg, paste0("one whole number", range), x)
  }
  if (max > .Machine$integer.max) as.double(whole) else as.integer(whole)
}

#' Check a vector of finite numbers
#'
#' @inheritParams check_number
#' @param x The value to check: a vector, or a matrix or data frame with one row or one column.
#' @param n Count or `NULL`. If given, `x` must have 1 or `n` elements and is recycled to `n`.
#' @return A double vector, with the names that `x` had unless it was recycled.
#' @noRd
check_numbers <- function(x, arg, n = NULL, min = -Inf, max = Inf, exclusive = FALSE) {
  values <- as_numbers(x, arg)
  exclusive <- c(exclusive, FALSE)[1:2]
  bad <- which(!is.finite(values) | !in_range(values, min, max, exclusive))
  if (length(bad) > 0) {
    where <- if (length(values) > 1) paste0(arg, "[", bad[1], "]") else arg
    expected <- paste0("a finite number", describe_range(min, max, exclusive))
    refuse_argument(where, expected, values[[bad[1]]])
  }
  if (is.null(n) || length(values) == n) {
    return(values)
  }
  if (length(values) != 1) {
    refuse_argument(arg, if (n == 1) "one number" else paste("one number or", n, "numbers"), x)
  }
  rep(unname(values), n)
}

#' Turn one row or one column of numbers into a vector
#'
#' @inheritParams check_numbers
#' @return A double vector, named if `x` was.
#' @noRd
as_numbers <- function(x, arg) {
  values <- if (inherits(x, c("data.frame", "Matrix"))) as.matrix(x) else x
  if (!is.numeric(values) || length(values) == 0 || sum(dim(values) > 1) > 1) {
    refuse_argument(arg, "a numeric vector", x)
  }
  labels <- if (is.matrix(values) && nrow(values) == 1) colnames(values) else names(drop(values))
  stats::setNames(as.double(values), labels)
}

#' Check `TRUE` or `FALSE`
#'
#' @inheritParams check_number
#' @noRd
check_flag <- function(x, arg) {
  if (!isTRUE(x) && !isFALSE(x)) refuse_argument(arg, "TRUE or FALSE", x)
  isTRUE(x)
}

#' Check one string among several
#'
#' @inheritParams check_number
#' @param choices Character vector. An `x` that equals all of it stands for its first element.
#' @noRd
check_choice <- function(x, arg, choices) {
  if (identical(x, choices)) {
    return(choices[1])
  }
  if (!is.character(x) || length(x) != 1 || !x %in% choices) {
    refuse_argument(arg, paste("one of", toString(encodeString(choices, quote = "\""))), x)
  }
  as.vector(x)
}

#' Refuse arguments that fell into `...`, which are usually misspelt
#'
#' @param ... The caller's dots.
#' @noRd
check_dots_empty <- function(...) {
  if (...length() == 0) {
    return(invisible())
  }
  given <- rlang::names2(match.call(expand.dots = FALSE)$...)[1]
  known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  close <- known[utils::adist(given, known, ignore.case = TRUE) <= nchar(given) / 3 + 1]
  raise_error(c(
    if (nzchar(given)) "There is no argument {.arg {given}}." else "There are too many arguments.",
    i = if (nzchar(given) && length(close) > 0) {
      "Did you mean {.or {.arg {close}}}?"
    } else if (length(known) > 0) {
      "The arguments are {.arg {known}}."
    }
  ))
}

#' Turn any form of states into a matrix
#'
#' @param x A matrix or data frame with one row a state, a list of columns or of states, or a
#'   vector: one state, or many when `n` is 1. Names are matched as in `match_coordinates()`.
#' @param n Count, the dimension of a state.
#' @param names Character vector of length `n`, or `NULL`.
#' @param arg String, the argument's name.
#' @return A finite double matrix, paths x `n`, with `names` on its columns.
#' @noRd
as_states <- function(x, n, names = NULL, arg = "x") {
  states <- match_state_columns(as_state_table(x, n, names, arg), names, arg)
  if (is.data.frame(states)) states <- as.matrix(states)
  if (!all(is.numeric(states), is.matrix(states), ncol(states) == n, length(states) > 0)) {
    expected <- paste("numeric, with one row a state and", n, ngettext(n, "column", "columns"))
    refuse_argument(arg, expected, x)
  }
  if (!all(is.finite(states))) {
    raise_error(
      "{.arg {arg}} must be finite, but state {which(rowSums(!is.finite(states)) > 0)[1]} is not."
    )
  }
  matrix(as.double(states), ncol = n, dimnames = if (!is.null(names)) list(NULL, names))
}

#' Give states rows and columns
#'
#' @inheritParams as_states
#' @return A matrix or data frame, or `x` itself if it has no such form.
#' @noRd
as_state_table <- function(x, n, names, arg) {
  if (inherits(x, "Matrix")) {
    return(as.matrix(x))
  }
  if (is.numeric(x) && length(dim(x)) < 2) {
    return(if (n == 1) matrix(x) else matrix(x, 1, dimnames = list(NULL, base::names(x))))
  }
  is_list <- rlang::is_bare_list(x) && length(x) > 0 && all(vapply(x, is.numeric, NA))
  if (is_list) list_as_states(x, n, names, arg) else x
}

#' Turn a list of numbers into states
#'
#' @inheritParams as_states
#' @param x List of numeric vectors: named columns, or states, or the coordinates of one state.
#' @return Matrix, or `x` itself if its lengths do not fit.
#' @noRd
list_as_states <- function(x, n, names, arg) {
  sizes <- lengths(x)
  has_state_names <- length(names) > 0 && !anyNA(find_names(names, rlang::names2(x)))
  can_be_columns <- (has_state_names || length(x) == n) && all(sizes %in% c(1, max(sizes)))
  can_be_rows <- !has_state_names && all(sizes == n)
  if (can_be_columns && can_be_rows && n > 1) {
    raise_error(c(
      "{.arg {arg}} could hold {n} states or {n} columns.",
      i = "Give a matrix with one row a state, or name the columns as the state's."
    ))
  }
  if (can_be_rows) {
    return(do.call(rbind, lapply(x, as_states, n, names, arg)))
  }
  if (can_be_columns) do.call(cbind, lapply(x, as.vector)) else x
}

#' Refuse a call that leaves out a required argument
#'
#' @param args Character vector, names of the caller's arguments.
#' @noRd
check_given <- function(args) {
  frame <- parent.frame()
  for (arg in args) {
    if (eval(call("missing", as.name(arg)), frame)) raise_error("{.arg {arg}} must be given.")
  }
}

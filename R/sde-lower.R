#' Check the lower bounds of a state
#'
#' @param lower The value to check: `NULL`, one bound, one for each coordinate, or some by name.
#' @param x0 Double vector of length n.
#' @param labels Character vector from `choose_labels()`, or `NULL`.
#' @return Double vector of length n, with `-Inf` for a free coordinate; or `NULL` if all are free.
#' @noRd
check_lower <- function(lower, x0, labels) {
  if (is.null(lower)) {
    return(NULL)
  }
  if (is.list(lower)) lower <- unlist(lower)
  if (!is.numeric(lower) || anyNA(lower) || length(lower) == 0) {
    refuse_argument("lower", "numbers, with `-Inf` for a coordinate that has no bound", lower)
  }
  bounds <- spread_bounds(lower, labels %||% name_state(x0))
  if (any(x0 < bounds)) {
    raise_error(c(
      "{.arg x0} must not be below {.arg lower}.",
      x = "It is in {.val {name_state(x0)[x0 < bounds]}}."
    ))
  }
  if (any(bounds > -Inf)) bounds
}

#' Give every coordinate its bound
#'
#' @param lower Numeric vector without `NA`, perhaps named.
#' @param names Character vector of the coordinates' names.
#' @return Double vector like `names`.
#' @noRd
spread_bounds <- function(lower, names) {
  n <- length(names)
  if (length(lower) < n && has_labels(names(lower))) {
    found <- find_names(names(lower), names)
    if (anyNA(found)) {
      raise_error(
        "The names of {.arg lower} must be among {.val {names}}, not {.val {names(lower)}}."
      )
    }
    return(replace(rep(-Inf, n), found, lower))
  }
  if (!length(lower) %in% c(1, n)) {
    refuse_argument("lower", paste("one number,", n, "numbers, or some by name"), lower)
  }
  rep_len(as.double(order_like(lower, names, "lower")), n)
}

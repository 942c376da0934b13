# The readers of a value for each coordinate, of a choice of coordinates, and of a box. Their rule
# for names is that of state-names.R.

#' Read bounds, which may be infinite, before the state is known
#'
#' @param x The value to check. `NULL` is no bound.
#' @param arg String, the argument's name.
#' @param none Number that stands for no bound.
#' @return Double vector, with the names that `x` had.
#' @noRd
as_bounds <- function(x, arg, none) {
  values <- without_wrapping(x %||% none)
  if (!is.numeric(values) || length(values) == 0 || anyNA(values) || !is.null(dim(values))) {
    raise_error(c(
      "{.arg {arg}} must be numbers, with {.code {none}} for no bound, not {describe_value(x)}.",
      i = if (is.function(x)) "Give a boundary that moves or bends as {.arg distance}."
    ))
  }
  stats::setNames(as.double(values), names(values))
}

#' Give every column of the state its value, from one for all, one for each, or some by name
#'
#' @param values Double vector, perhaps named.
#' @param labels Character vector, the names of the state.
#' @param rest Double vector like `labels`, for the columns that get no value.
#' @inheritParams as_bounds
#' @param own Count of the first columns, for which one number stands. The others are memory.
#' @return Double vector like `labels`, without names.
#' @noRd
spread_over <- function(values, labels, rest, arg, own = length(labels)) {
  n <- length(labels)
  rest <- rep_len(unname(rest), n)
  found <- find_names(as.character(names(values)), labels)
  if (length(found) > 0 && !anyNA(found)) {
    return(replace(rest, found, values))
  }
  # A name that came along with one number cannot mean another column, if there is no other.
  is_named <- has_labels(names(values)) && n > 1
  if ((is_named && length(values) < max(own, 2)) || !length(values) %in% c(1, own, n)) {
    raise_error(c(
      if (is_named) {
        "The names of {.arg {arg}} must be among {.val {labels}}, not {.val {names(values)}}."
      } else {
        "{.arg {arg}} has {length(values)} numbers, but the state has {.val {labels}}."
      },
      i = "Give one number, one for each column, or some columns by name."
    ))
  }
  columns <- seq_len(max(own, length(values)))
  replace(rest, columns, order_like(values, labels[columns], arg))
}

#' Read numbers that go with others, such as a quantity for each strike
#'
#' @param x The value to check: one number, or one for each of `others`.
#' @param others Vector. If both have the same names, those decide the order.
#' @inheritParams as_bounds
#' @param ... Passed to `check_numbers()`.
#' @return Double vector like `others`.
#' @noRd
read_paired <- function(x, others, arg, ...) {
  x <- check_numbers(x, arg, length(others), ...)
  found <- if (!is.null(names(x))) find_names(as.character(names(others)), names(x))
  if (is_reordering(found)) x[found] else x
}

#' Read the lower bounds of a process
#'
#' @param lower The value to check.
#' @param forward Forward process.
#' @return Double vector of length n, with `-Inf` for a free coordinate; or `NULL` if all are free.
#' @noRd
check_lower <- function(lower, forward) {
  bounds <- spread_over(as_bounds(lower, "lower", -Inf), coordinate_names(forward), -Inf, "lower")
  below <- forward$state_names[forward$x0 < bounds]
  if (length(below) > 0) {
    raise_error(c("{.arg x0} must not be below {.arg lower}.", x = "It is in {.val {below}}."))
  }
  if (any(bounds > -Inf)) bounds
}

#' Read a choice of columns, by name or by number, before the state is known
#'
#' @param x The value to check, or `NULL`.
#' @inheritParams as_bounds
#' @return `NULL`, a character vector or a double vector.
#' @noRd
check_assets <- function(x, arg) {
  assets <- without_wrapping(x)
  is_whole <- is.atomic(assets) && length(assets) > 0 && !anyNA(assets)
  if (all(is_whole, is.logical(assets), length(assets) > 1)) assets <- which(assets)
  is_read <- is.null(assets) || all(is_whole, is.character(assets))
  if (!is_read) assets <- as.double(check_counts(assets, arg))
  if (anyDuplicated(assets) > 0) {
    raise_error("{.arg {arg}} has {.val {assets[anyDuplicated(assets)]}} twice.")
  }
  unname(assets)
}

#' Read one of some names, or its number
#'
#' @param coordinate The value to check.
#' @param labels Character vector.
#' @inheritParams as_bounds
#' @return Position in `labels`.
#' @noRd
find_coordinate <- function(coordinate, labels, arg = "coordinate") {
  name <- without_wrapping(coordinate)
  if (!is.character(name)) {
    return(check_count(coordinate, arg, max = length(labels)))
  }
  found <- find_names(name, labels)
  if (length(found) != 1 || is.na(found)) {
    refuse_argument(arg, paste("one of", toString(encodeString(labels, quote = "\""))), name)
  }
  found
}

#' Read the box over which a solution is wanted
#'
#' @param region The value to check.
#' @param problem A valid problem.
#' @return Matrix, n x 2, or `NULL`.
#' @noRd
check_region <- function(region, problem) {
  if (is.null(region)) {
    return(NULL)
  }
  labels <- state_labels(problem)
  corners <- as_corners(region, labels)
  own <- without_memory(problem$forward)$dim
  box <- vapply(c("lower", "upper"), function(side) {
    arg <- paste0("region$", side)
    spread_over(check_numbers(corners[[side]], arg), labels, start_state(problem), arg, own)
  }, start_state(problem), USE.NAMES = FALSE)
  box <- matrix(box, ncol = 2)
  reversed <- labels[box[, 1] > box[, 2]]
  if (length(reversed) > 0) {
    raise_error("{.arg region} has {.field lower} above {.field upper} in {.val {reversed}}.")
  }
  advice <- c(i = "Name the columns that are to vary. The others stay at their start.")
  too_low <- labels[box[, 1] < lowest_state(problem)]
  if (length(too_low) > 0) {
    raise_error(c("{.arg region} reaches below the least value of {.val {too_low}}.", advice))
  }
  if (has_variance(problem$forward) && box[1, 2] >= 3) {
    header <- "{.arg region} takes Heston's variance up to {box[1, 2]}, as if it were the price."
    raise_warning(c(header, advice), "variance")
  }
  box
}

# The words for the two corners of a box.
corner_names <- c(
  lower = "lower", min = "lower", from = "lower", upper = "upper", max = "upper", to = "upper"
)

#' Whether names are those of the two corners of a box
#'
#' @param names Character vector or `NULL`.
#' @noRd
is_corners <- function(names) {
  length(names) == 2 && setequal(corner_names[tolower(names)], corner_names)
}

#' The two corners of a box
#'
#' @param region The value to check: the corners, or the range of each column.
#' @inheritParams spread_over
#' @return List of `lower` and `upper`, unchecked.
#' @noRd
as_corners <- function(region, labels) {
  parts <- region
  if (is.data.frame(parts) && .row_names_info(parts) > 0) parts <- as.matrix(parts)
  if (is.matrix(parts)) {
    has_other_columns <- all(has_labels(colnames(parts)), !is_corners(colnames(parts)))
    is_by_row <- any(is_corners(rownames(parts)), ncol(parts) != 2, has_other_columns)
    parts <- lapply(asplit(parts, 2 - is_by_row), c)
  }
  parts <- as.list(if (is.numeric(parts) || is.list(parts)) parts)
  is_range <- lengths(parts) == 2 & !is.na(find_names(rlang::names2(parts), labels))
  if (all(length(parts) > 0, is_range)) {
    return(list(lower = lapply(parts, `[[`, 1), upper = lapply(parts, `[[`, 2)))
  }
  names(parts) <- names(parts) %||% c("lower", "upper")[seq_along(parts)]
  if (!is_corners(names(parts))) {
    refuse_argument("region", "a list of `lower` and `upper`, or of ranges by name", region)
  }
  stats::setNames(parts, corner_names[tolower(names(parts))])
}

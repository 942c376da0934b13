# The one rule for everything that has an entry for each coordinate. Names that match the state's
# decide the order, whatever their case and punctuation. Without names the position decides. Other
# names go by position with a warning, unless one of them belongs elsewhere: that is refused.

#' The order that puts named entries in the order of the state
#'
#' @param given Character vector of the entries' names, or `NULL`.
#' @param wanted Character vector of the coordinates' names, or `NULL`.
#' @param arg String, the argument's name.
#' @param is_quiet Flag: whether to leave out warnings.
#' @return Integer vector, the entry of each coordinate; or `NULL` to go by position.
#' @noRd
match_coordinates <- function(given, wanted, arg, is_quiet = FALSE) {
  if (length(wanted) < 2 || !has_labels(given)) {
    return(NULL)
  }
  found <- if (identical(given, wanted)) seq_along(given) else find_names(wanted, given)
  if (length(given) != length(wanted)) {
    if (all(length(given) == 1, any(!is.na(found)), !is_quiet)) warn_shared(given, arg)
    return(NULL)
  }
  if (!anyNA(found)) {
    return(found)
  }
  check_partial_names(given, wanted, found, arg, is_quiet)
}

#' Refuse names that contradict their positions, and warn of those that mean nothing
#'
#' @inheritParams match_coordinates
#' @param found Integer vector from `find_names()`.
#' @return `NULL`.
#' @noRd
check_partial_names <- function(given, wanted, found, arg, is_quiet) {
  if (any(found != seq_along(found) & given != wanted, na.rm = TRUE)) {
    raise_error("The entries of {.arg {arg}} must be named {.val {wanted}}, not {.val {given}}.")
  }
  if (!is_quiet) warn_foreign_names(given, wanted, is.na(found), arg)
  NULL
}

#' Warn of entries that are taken by position, though their names are not the state's
#'
#' @inheritParams match_coordinates
#' @param is_lost Logical vector like `wanted`: whether no entry has that name.
#' @noRd
warn_foreign_names <- function(given, wanted, is_lost, arg) {
  is_foreign <- is_lost & !is_automatic(given) & !is_automatic(wanted) & given != wanted
  if (any(is_foreign)) {
    raise_warning(c(
      "The names of {.arg {arg}} do not match the state's, so its entries are taken by position.",
      "!" = "{.val {given[is_foreign]}} {?is/are} taken for {.val {wanted[is_foreign]}}.",
      i = "Use the state's names, or none."
    ), "names")
  }
}

#' Warn that one named number is used for every coordinate, or every payoff
#'
#' @inheritParams match_coordinates
#' @param what String, what has the names.
#' @noRd
warn_shared <- function(given, arg, what = "coordinate") {
  raise_warning(c(
    "{.arg {arg}} names only {.val {given}}, but one number is used for every {what}.",
    i = "Give one number for each {what}, or drop the name."
  ), "names")
}

#' Whether any entry has a name
#'
#' @param names Character vector or `NULL`.
#' @noRd
has_labels <- function(names) {
  any(!is.na(names) & nzchar(names))
}

#' Whether names are blank, or such as R makes up
#'
#' @param names Character vector.
#' @return Logical vector.
#' @noRd
is_automatic <- function(names) {
  is.na(names) | grepl("^((x|X|V|Var)?[0-9]+)?$", names)
}

#' Find names, exactly or else as `read.csv()` and a change of case leave them
#'
#' @param names,among Character vectors.
#' @return Integer vector like `names`: distinct positions in `among`, or `NA`.
#' @noRd
find_names <- function(names, among) {
  found <- match(names, among, incomparables = c("", NA))
  if (anyNA(found)) {
    key <- function(x) {
      keys <- tolower(gsub("[^[:alnum:]]", "", sub("^X([^[:alpha:]])", "\\1", x)))
      # "x1" and "X1" are one name, and so are "1" and "X1".
      sub("^x([0-9]+)$", "\\1", keys)
    }
    keys <- replace(key(among), found[!is.na(found)], NA)
    unclear <- c("", NA, keys[duplicated(keys)])
    found[is.na(found)] <- match(key(names[is.na(found)]), keys, incomparables = unclear)
  }
  replace(found, duplicated(found), NA)
}

#' Put a vector with one entry a coordinate in the order of the state
#'
#' @param values Vector, perhaps named.
#' @inheritParams match_coordinates
#' @return `values`, reordered.
#' @noRd
order_like <- function(values, wanted, arg, is_quiet = FALSE) {
  order <- match_coordinates(names(values), wanted, arg, is_quiet)
  if (is.null(order)) values else values[order]
}

#' The names by which a process's coordinates are known
#'
#' @param forward Forward process.
#' @return Character vector: the names of `x0`, or else of a parameter, or else `x1`, `x2`, ....
#' @noRd
coordinate_names <- function(forward) {
  forward[["labels"]] %||% forward$state_names
}

#' The names against which a process's parameters are matched
#'
#' @param x0 Numeric vector of length n.
#' @param others Named list with the names of each parameter, or `NULL` for one that has none.
#' @return Character vector of length n, or `NULL`: the names of `x0`, or else the first of
#'   `others`.
#' @noRd
choose_labels <- function(x0, others) {
  if (has_labels(names(x0))) {
    return(name_state(x0))
  }
  others <- Filter(function(names) length(names) == length(x0) && !all(is_automatic(names)), others)
  if (length(others) == 0 || length(x0) == 1) {
    return(NULL)
  }
  labels <- others[[1]]
  differs <- vapply(others, function(names) is_reordering(find_names(labels, names)), NA)
  if (any(differs)) {
    raise_warning(c(
      "{.arg {names(others)[1]}} and {.arg {names(which(differs))}} name the coordinates in
       different orders, and {.arg x0} has no names.",
      "!" = "The state is taken to be in the order {.val {labels}}.",
      i = "Give {.arg x0} names."
    ), "names")
  }
  labels
}

#' Whether a result of `find_names()` is complete and moves something
#'
#' @param found Integer vector.
#' @noRd
is_reordering <- function(found) {
  !anyNA(found) && is.unsorted(found)
}

#' The names of a state's columns
#'
#' @param x0 Numeric vector, perhaps named in part.
#' @return Character vector of distinct names.
#' @noRd
name_state <- function(x0) {
  names <- if (length(x0) == 1) "x" else paste0("x", seq_along(x0))
  is_named <- !is.na(names(x0)) & nzchar(names(x0))
  names[is_named] <- names(x0)[is_named]
  make.unique(names)
}

#' Put named columns in the order of the state
#'
#' @param states Any object; only a matrix or data frame is changed. It may have further columns.
#' @param names Character vector of the state's names, or `NULL`.
#' @param arg String, the argument's name.
#' @noRd
match_state_columns <- function(states, names, arg) {
  given <- if (length(dim(states)) == 2) colnames(states)
  if (length(names) == 0 || is.null(given)) {
    return(states)
  }
  order <- find_names(names, given)
  if (anyNA(order)) order <- match_coordinates(given, names, arg)
  if (is.null(order)) states else states[, order, drop = FALSE]
}

# A building block is a function with a "native" attribute, which is all that the solvers read.

# The fields of a native driver that have one entry for each Brownian motion.
per_noise_fields <- c("z_weights", "z_square_weights", "risk_prices", "holdings")

#' Make a native driver
#'
#' @param native List that `read_native_driver()` understands.
#' @param label String, the formula that `print()` shows.
#' @param parameters Named list of the user's arguments.
#' @noRd
new_driver <- function(native, label, parameters) {
  as_block(driver_function(native), "fbsde_driver", native, label, parameters)
}

#' Make a native payoff, the sum over k of `quantities[k] * profile(index(x) - strikes[k])`
#'
#' @param index,profile Strings that `read_native_payoff()` understands.
#' @param weights List from `asset_weights()` or `state_weights()`.
#' @param strikes,quantities Numeric vectors of one length.
#' @inheritParams new_driver
#' @noRd
new_payoff <- function(index, weights, profile, strikes, quantities = 1, label, parameters) {
  native <- c(
    list(index = index, profile = profile, strikes = strikes, quantities = quantities), weights
  )
  as_block(payoff_function(native), "fbsde_payoff", native, label, parameters)
}

#' Mark a function as a building block
#'
#' @param fun Function.
#' @param class String.
#' @inheritParams new_driver
#' @noRd
as_block <- function(fun, class, native, label, parameters) {
  structure(
    fun,
    native = native, label = label, parameters = Filter(Negate(is.null), parameters),
    class = c(class, "fbsde_block", "function")
  )
}

#' @export
Ops.fbsde_block <- function(e1, e2) {
  raise_error(c(
    "A building block is a function, and takes no arithmetic.",
    i = "Give each strike a {.arg quantity}, as in {.code payoff_call(c(95, 105), c(1, -1))}.",
    i = "Or call blocks in your own function, as in {.code function(x) payoff_put(95)(x) + 1}."
  ))
}

#' The R face of a native driver
#'
#' @inheritParams new_driver
#' @noRd
driver_function <- function(native) {
  force(native)
  function(t, x, y, z) call_native_driver(native, x, y, z)
}

#' The R face of a native payoff
#'
#' @inheritParams new_driver
#' @noRd
payoff_function <- function(native) {
  force(native)
  function(x) call_native_payoff(native, x)
}

#' Run a native driver from R
#'
#' @inheritParams new_driver
#' @param x,z Matrices with one row a path. A vector is one column, or one row when `y` is one
#'   number.
#' @param y Numeric vector with one element a path.
#' @return Numeric vector like `y`.
#' @noRd
call_native_driver <- function(native, x, y, z) {
  y <- as_paths(y, "y", is_column = TRUE)
  z <- as_paths(z, "z", is_column = nrow(y) > 1)
  if (ncol(z) > 1 && has_labels(unlist(lapply(native[per_noise_fields], names)))) {
    names <- colnames(z) %||% if (!missing(x) && NCOL(x) == ncol(z)) colnames(x)
    native <- align_driver(native, names, is_quiet = TRUE)
  }
  # Only Heston's driver reads the state, so the others spare a callback the copy.
  x <- if (native$kind == "heston") as_paths(x, "x", is_column = FALSE) else y
  if (ncol(y) != 1 || nrow(z) != nrow(y) || nrow(x) != nrow(y)) {
    raise_error("{.arg y} must be a vector, with one row of {.arg x} and {.arg z} for each value.")
  }
  check_driver_fits(native, ncol(z))
  call_core(core_native_driver(native, x, y, z))[, 1]
}

#' Run a native payoff from R
#'
#' @inheritParams new_driver
#' @param x Matrix with one row a path. A vector is one state, or many for a payoff on one asset.
#' @return Numeric vector with one element a path.
#' @noRd
call_native_payoff <- function(native, x) {
  is_column <- native$span == "last" || identical(native$assets, 1)
  x <- as_paths(x, "x", is_column && !any(native[["asset_names"]] %in% names(x)))
  native <- align_payoff(native, colnames(x), is_quiet = TRUE)
  check_payoff_fits(native, ncol(x), identical(colnames(x), c("v", "s")), "The payoff")
  call_core(core_native_payoff(native, x))[, 1]
}

#' View a block's argument as a matrix, without copying one that already is
#'
#' @param x Numeric vector, matrix or data frame.
#' @param arg String, the argument's name.
#' @param is_column Flag: whether a vector is a column or a row.
#' @noRd
as_paths <- function(x, arg, is_column) {
  paths <- if (is.data.frame(x)) as.matrix(x) else x
  if (!is.numeric(paths) || length(paths) == 0 || length(dim(paths)) > 2) {
    refuse_argument(arg, "a numeric matrix with one row a path", x)
  }
  if (is.matrix(paths)) paths else if (is_column) matrix(paths) else t(paths)
}

#' Refuse a native driver that was made for another number of Brownian motions
#'
#' @inheritParams new_driver
#' @param d Count of Brownian motions.
#' @noRd
check_driver_fits <- function(native, d) {
  per_noise <- native[per_noise_fields]
  sizes <- c(setdiff(lengths(per_noise), 0:1), if (identical(native$kind, "heston")) 2)
  if (any(sizes != d)) {
    raise_error(
      "{.arg driver} was made for {sizes[sizes != d][1]} components of Z, but there {?is/are} {d}."
    )
  }
}

#' Refuse a native payoff that was made for another state
#'
#' @inheritParams new_driver
#' @param n Count, the dimension of the state.
#' @param is_last_asset Flag: whether the last coordinate is the only asset.
#' @param what String, the subject of the message.
#' @noRd
check_payoff_fits <- function(native, n, is_last_asset, what) {
  n_weights <- length(native$weights)
  if (native$span == "last" && n > 1 && !is_last_asset) {
    raise_error(c(
      "{what} is on one asset, but the state has {n} coordinates.",
      i = "Choose one with {.arg asset}, or use {.fn payoff_basket} or {.fn payoff_max_call}."
    ))
  }
  if (native$span == "listed" && max(native$assets) > n) {
    raise_error("{what} is on asset {max(native$assets)}, but the state has {n} coordinate{?s}.")
  }
  if (native$span == "each" && !n_weights %in% c(1, n)) {
    raise_error("{what} has {n_weights} weights, but the state has {n} coordinate{?s}.")
  }
}

#' Refuse a building block that does not fit its place in a problem
#'
#' @param block Any function; only a building block is checked.
#' @param role String, the argument that took it.
#' @param forward Forward process.
#' @param width Count of the values that the place needs for each path.
#' @noRd
check_block_fits <- function(block, role, forward, width) {
  if (!inherits(block, "fbsde_block")) {
    return(invisible())
  }
  if (width != 1 && role != "driver") {
    raise_error(c(
      "{.arg {role}} is a building block, which gives one value a path, but {width} are needed.",
      i = "Check the shape of what {.arg terminal} returns, or write {.arg {role}} in R."
    ))
  }
  native <- attr(block, "native")
  if (role == "driver") {
    check_driver_model(native, forward)
    return(check_driver_fits(native, forward$noise_dim))
  }
  check_payoff_fits(
    native, forward$dim,
    # A process typed by hand says by its names that it is Heston's.
    identical(forward$state_names, c("v", "s")) || is_only_price_last(forward),
    paste0("`", role, "`")
  )
  is_on_all_assets <- native$span == "mean" || native$index %in% c("max", "min")
  if (is_on_all_assets && has_variance(forward)) {
    raise_error(c(
      "{.arg {role}} would take Heston's variance for an asset.",
      i = "Use a payoff on one asset, such as {.fn payoff_call}."
    ))
  }
}

#' Whether a process has one price, in its last column, as Heston's has after its variance
#'
#' @param forward Forward process.
#' @noRd
is_only_price_last <- function(forward) {
  identical(which(call_core(core_is_price(forward))), as.integer(forward$dim))
}

#' Refuse a pricing driver that was derived for another model
#'
#' @inheritParams new_driver
#' @param forward Forward process.
#' @noRd
check_driver_model <- function(native, forward) {
  if (native$kind == "heston" && !has_variance(forward) && !is_custom(forward)) {
    raise_error("{.fn driver_heston} needs a state (v, s), as {.fn sde_heston} gives.")
  }
  if (native$kind == "two_rates" && has_variance(forward)) {
    raise_error(c(
      "{.fn driver_two_rates} is for lognormal assets, which {.arg forward} does not have.",
      i = "Write the driver as an R function of {.code (t, x, y, z)}."
    ))
  }
}

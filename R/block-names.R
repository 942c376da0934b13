# Building blocks are made before the state is known, so their names are matched to it later.

#' Match the names in a building block to a state
#'
#' @param block Building block.
#' @param forward Forward process.
#' @param is_quiet Flag: whether to leave out warnings.
#' @return Building block.
#' @noRd
align_block <- function(block, forward, is_quiet = FALSE) {
  native <- attr(block, "native")
  names <- coordinate_names(forward)
  is_driver <- inherits(block, "fbsde_driver")
  if (is_driver && forward$noise_dim != forward$dim) {
    return(block)
  }
  aligned <- (if (is_driver) align_driver else align_payoff)(native, names, is_quiet)
  if (is_driver) aligned <- correlate_driver(aligned, forward)
  if (identical(aligned, native)) {
    return(block)
  }
  fun <- if (is_driver) driver_function(aligned) else payoff_function(aligned)
  as_block(fun, class(block)[1], aligned, attr(block, "label"), attr(block, "parameters"))
}

#' Put a native driver's coefficients in the order of the state
#'
#' @param native List, the block's "native" attribute.
#' @param names Character vector of the state's names, or `NULL`.
#' @inheritParams align_block
#' @return `native`.
#' @noRd
align_driver <- function(native, names, is_quiet) {
  if (native$kind == "polynomial") {
    native$z_weights <- order_like(native$z_weights, names, "z", is_quiet)
    native$z_square_weights <- order_like(native$z_square_weights, names, "z_squared", is_quiet)
  }
  assets <- attr(native, "assets")
  if (is.null(assets)) {
    return(native)
  }
  mu <- order_like(assets$mu, names, "mu", is_quiet)
  sigma <- order_like(assets$sigma, names, "sigma", is_quiet)
  two_rates_terms(native$lending, native$borrowing, mu, sigma)
}

#' Put a native payoff's weights in the order of the state, and find the assets that it names
#'
#' @inheritParams align_driver
#' @return `native`.
#' @noRd
align_payoff <- function(native, names, is_quiet) {
  if (native$span == "each") {
    native$weights <- order_like(native$weights, names, "weights", is_quiet)
  }
  wanted <- native[["asset_names"]]
  if (is.null(wanted) || (is.null(names) && !is.null(native[["assets"]]))) {
    return(native)
  }
  found <- find_names(wanted, as.character(names))
  if (anyNA(found)) {
    raise_error(c(
      "The payoff is on {.val {wanted[is.na(found)]}}, which the state does not have.",
      i = if (is.null(names)) "The state has no names." else "The state has {.val {names}}."
    ))
  }
  native$assets <- as.double(found)
  native
}

#' Payoffs on one asset
#'
#' Building blocks for the `terminal` or the `obstacle` of [fbsde_problem()]. Each is an ordinary
#' function of `x` that the solvers recognise and run in compiled code, with its exact gradient.
#'
#' | Function | Payoff |
#' |---|---|
#' | `payoff_call()` | \eqn{\max(S - K, 0)}{max(S - K, 0)} |
#' | `payoff_put()` | \eqn{\max(K - S, 0)}{max(K - S, 0)} |
#' | `payoff_digital()` | 1 if \eqn{S > K}, else 0 |
#'
#' @param strike The strike \eqn{K}. Several strikes make a portfolio, such as a call spread.
#' @param quantity The number of options held at each strike, negative for those sold.
#' @param asset The column of the state that is \eqn{S}, by number or by name. `NULL` is the only
#'   column, or the price of [sde_heston()].
#' @return A function of a paths x n matrix `x`, of class `fbsde_payoff`.
#' @family building blocks
#' @examples
#' call_spread <- payoff_call(strike = c(95, 105), quantity = c(1, -1))
#' call_spread(c(90, 100, 110))
#' @export
payoff_call <- function(strike, quantity = 1, asset = NULL) {
  new_option("call", "sum", asset_weights(asset), "call", strike, quantity, asset = asset)
}

#' @rdname payoff_call
#' @export
payoff_put <- function(strike, quantity = 1, asset = NULL) {
  new_option("put", "sum", asset_weights(asset), "put", strike, quantity, asset = asset)
}

#' @rdname payoff_call
#' @export
payoff_digital <- function(strike, quantity = 1, asset = NULL) {
  new_option("digital", "sum", asset_weights(asset), "digital", strike, quantity, asset = asset)
}

#' Payoffs on several assets
#'
#' Building blocks like [payoff_call()], on one number that sums up the assets.
#'
#' | Function | Payoff |
#' |---|---|
#' | `payoff_max_call()` | a call on \eqn{\max_j x_j}{max_j x_j} |
#' | `payoff_basket()` | an option on \eqn{\sum_j w_j x_j} |
#' | `payoff_geometric()` | an option on \eqn{\prod_j x_j^{w_j}}{prod_j x_j^w_j}, for positive x |
#' | `payoff_spread()` | an option on the difference of two assets |
#' | `payoff_min()` | \eqn{\min_j x_j}{min_j x_j} itself |
#'
#' @inheritParams payoff_call
#' @param type `"call"`, `"put"` or `"digital"`.
#' @param weights The weights \eqn{w}, one for each asset. `NULL` gives each \eqn{1 / n}. Names are
#'   matched to those of the state.
#' @param assets Two columns of the state, by number or by name. The second is taken from the first.
#' @inherit payoff_call return
#' @family building blocks
#' @examples
#' x <- rbind(c(100, 120), c(90, 80))
#' payoff_max_call(strike = 100)(x)
#' payoff_geometric(strike = 100, type = "put")(x)
#' payoff_spread()(x)
#' @export
payoff_max_call <- function(strike, quantity = 1) {
  new_option("call on the maximum", "max", state_weights(1), "call", strike, quantity)
}

#' @rdname payoff_max_call
#' @export
payoff_basket <- function(strike, type = "call", weights = NULL, quantity = 1) {
  new_option("basket", "sum", state_weights(weights), type, strike, quantity,
    type = type, weights = weights
  )
}

#' @rdname payoff_max_call
#' @export
payoff_geometric <- function(strike, type = "call", weights = NULL, quantity = 1) {
  if (!is.null(weights)) check_numbers(weights, "weights", min = 0)
  new_option("geometric basket", "geometric", state_weights(weights), type, strike, quantity,
    type = type, weights = weights
  )
}

#' @rdname payoff_max_call
#' @export
payoff_spread <- function(strike = 0, type = "call", assets = c(1, 2), quantity = 1) {
  assets <- check_assets(assets, "assets")
  if (length(assets) != 2) raise_error("{.arg assets} must be two different columns.")
  difference <- listed_weights(assets, c(1, -1))
  new_option("spread", "sum", difference, type, strike, quantity, type = type, assets = assets)
}

#' @rdname payoff_max_call
#' @export
payoff_min <- function() {
  new_payoff("min", state_weights(1), "linear", 0, label = "minimum", parameters = list())
}

#' Smooth terminal values
#'
#' Building blocks like [payoff_call()], for equations from outside finance.
#'
#' | Function | Value |
#' |---|---|
#' | `payoff_sine()` | \eqn{\sin(\sum_j w_j x_j + \phi)}{sin(sum_j w_j x_j + phi)} |
#' | `payoff_radial("log")` | \eqn{\log(a + b \sum_j x_j^2)}{log(a + b sum_j x_j^2)} |
#' | `payoff_radial("reciprocal")` | \eqn{1 / (a + b \sum_j x_j^2)} |
#'
#' @param phase The phase \eqn{\phi}.
#' @param weights The weights \eqn{w}: one number, or one for each coordinate.
#' @param shape `"log"` or `"reciprocal"`.
#' @param offset,scale The positive numbers \eqn{a} and \eqn{b}.
#' @inherit payoff_call return
#' @family building blocks
#' @examples
#' payoff_sine(phase = 0.25)(cbind(c(0, 1)))
#' payoff_radial("log", offset = 0.5, scale = 0.5)(rbind(c(0, 0), c(1, 2)))
#' @export
payoff_sine <- function(phase = 0, weights = 1) {
  new_payoff("sum", state_weights(weights), "sine", -check_number(phase, "phase"),
    label = "sine", parameters = list(phase = phase, weights = weights)
  )
}

#' @rdname payoff_sine
#' @export
payoff_radial <- function(shape = c("log", "reciprocal"), offset = 1, scale = 1) {
  shape <- check_choice(shape, "shape", c("log", "reciprocal"))
  offset <- check_number(offset, "offset", min = 0, exclusive = TRUE)
  scale <- check_number(scale, "scale", min = 0, exclusive = TRUE)
  new_payoff("squares", state_weights(scale), shape, -offset,
    label = "radial", parameters = list(shape = shape, offset = offset, scale = scale)
  )
}

#' Make a portfolio of options on one index
#'
#' @param label,index Strings, as for `new_payoff()`.
#' @param spanned List from `asset_weights()` or `state_weights()`.
#' @param profile,strike,quantity The user's type of option, strikes and quantities.
#' @param ... The user's other arguments, for `print()`.
#' @noRd
new_option <- function(label, index, spanned, profile, strike, quantity, ...) {
  check_given("strike")
  profile <- check_choice(profile, "type", c("call", "put", "digital"))
  strike <- check_numbers(strike, "strike")
  quantity <- read_paired(quantity, strike, "quantity")
  parameters <- list(strike = strike, quantity = if (any(quantity != 1)) quantity, ...)
  new_payoff(index, spanned, profile, strike, quantity, label, parameters)
}

#' Weights that pick one asset
#'
#' @param asset The user's column number or name, or `NULL`.
#' @noRd
asset_weights <- function(asset) {
  if (is.null(asset)) {
    return(list(span = "last"))
  }
  if (length(asset) != 1) refuse_argument("asset", "one name or one whole number", asset)
  listed_weights(check_assets(asset, "asset"), 1)
}

#' Weights on some assets
#'
#' @param assets Double vector of columns, or character vector of their names.
#' @param weights Double vector like `assets`.
#' @noRd
listed_weights <- function(assets, weights) {
  fields <- c("span", if (is.character(assets)) "asset_names" else "assets", "weights")
  stats::setNames(list("listed", assets, weights), fields)
}

#' Weights on every coordinate
#'
#' @param weights The user's numbers, or `NULL` for a mean.
#' @noRd
state_weights <- function(weights) {
  if (is.null(weights)) {
    return(list(span = "mean"))
  }
  list(span = "each", weights = check_numbers(weights, "weights"))
}

#' The Ornstein-Uhlenbeck process as a forward process
#'
#' Independent coordinates that follow \eqn{dX_j = \kappa_j (\theta_j - X_j) dt + \sigma_j dW_j}, as
#' the short rate does in Vasicek's model. A step of any length gives the state its exact law.
#'
#' @param x0 The starting point: one number for each coordinate, or one for all. Its names name the
#'   state, and the other arguments are matched to them as [fbsde_problem()] describes.
#' @param kappa,theta,sigma The speed of reversion, the long-run level and the volatility: one
#'   number, or one for each coordinate. `kappa` and `sigma` may be zero.
#' @inherit sde_brownian return
#' @family forward processes
#' @examples
#' rate <- sde_ou(x0 = 0.03, kappa = 0.5, theta = 0.05, sigma = 0.01)
#' bond <- fbsde_problem(rate, function(t, x, y, z) -x[, 1] * y, terminal = 1, horizon = 5)
#'
#' sde_ou(x0 = c(gas = 3, power = 40), kappa = 2, theta = c(power = 45, gas = 3.5), sigma = c(1, 9))
#' @export
sde_ou <- function(x0, kappa, theta, sigma) {
  check_given(c("x0", "kappa", "theta", "sigma"))
  new_reverting_sde("ou", "Ornstein-Uhlenbeck", x0, kappa, theta, sigma)
}

#' Check and assemble a process whose coordinates revert to their levels
#'
#' @inheritParams new_sde
#' @param x0,kappa,theta,sigma The values to check.
#' @param lowest Number, the least start and level.
#' @noRd
new_reverting_sde <- function(kind, label, x0, kappa, theta, sigma, lowest = -Inf) {
  x0 <- check_numbers(x0, "x0", min = lowest)
  given <- list(
    kappa = check_numbers(kappa, "kappa", min = 0),
    theta = check_numbers(theta, "theta", min = lowest),
    sigma = check_numbers(sigma, "sigma", min = 0)
  )
  if (length(x0) == 1) x0 <- recycle_start(x0, max(lengths(given)), lapply(given, names))
  labels <- choose_labels(x0, lapply(given, names))
  aligned <- function(arg) align_parameter(given[[arg]], given[[arg]], labels, arg, length(x0))
  new_sde(
    kind, label, x0,
    kappa = aligned("kappa"), theta = aligned("theta"), sigma = aligned("sigma"), labels = labels
  )
}

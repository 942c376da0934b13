#' The square-root process of Cox, Ingersoll and Ross as a forward process
#'
#' Independent coordinates that follow
#' \eqn{dX_j = \kappa_j (\theta_j - X_j) dt + \sigma_j \sqrt{X_j} dW_j}{
#' dX_j = kappa_j (theta_j - X_j) dt + sigma_j sqrt(X_j) dW_j}. They never fall below zero,
#' whether or not Feller's condition holds. Each step has the exact conditional mean and variance,
#' and is of second order.
#'
#' @inheritParams sde_ou
#' @param kappa,theta,sigma The speed of reversion, the long-run level and the volatility: one
#'   number, or one for each coordinate. Like `x0`, they may be zero but not negative.
#' @inherit sde_brownian return
#' @family forward processes
#' @examples
#' rate <- sde_cir(x0 = 0.03, kappa = 0.5, theta = 0.05, sigma = 0.3)
#' bond <- fbsde_problem(rate, function(t, x, y, z) -x[, 1] * y, terminal = 1, horizon = 5)
#' @export
sde_cir <- function(x0, kappa, theta, sigma) {
  check_given(c("x0", "kappa", "theta", "sigma"))
  new_reverting_sde("cir", "Cox-Ingersoll-Ross", x0, kappa, theta, sigma, lowest = 0)
}

#' The Fourier price of a call in Heston's model
#'
#' @param forward Process from `sde_heston()`.
#' @param strike,rate,lambda,horizon Numbers.
#' @return List from `new_reference()`.
#' @noRd
reference_heston <- function(forward, strike, rate, lambda, horizon) {
  # Pricing adds lambda to the speed of reversion, and leaves its product with the level alone.
  model <- list(
    kappa = forward$kappa + lambda, inflow = forward$kappa * forward$theta,
    xi = forward$xi, rho = forward$rho
  )
  force(strike)
  force(rate)
  new_reference(function(left, x) {
    v <- pmax(x[, 1], 0)
    s <- x[, 2]
    parts <- mapply(heston_call, v, s, MoreArgs = list(strike * exp(-rate * left), left, model))
    held <- s * parts[2, ]
    z <- cbind(model$xi * parts[3, ] + model$rho * held, sqrt(1 - model$rho^2) * held)
    list(y = parts[1, ], z = sqrt(v) * z)
  }, forward$x0, horizon, forward$state_names)
}

#' A call's value and its derivatives in the price and the variance
#'
#' The value is `s` less an integral of the characteristic function along `Im = -1/2`, where it has
#' no pole, whether or not Feller's condition holds.
#'
#' @param v,s Numbers, the state.
#' @param cash Number, the discounted strike.
#' @param left Number, the time to the horizon.
#' @param model List of `kappa`, `inflow`, `xi` and `rho`.
#' @return Three numbers.
#' @noRd
heston_call <- function(v, s, cash, left, model) {
  variance <- (v + model$inflow * left) * left
  if (variance < 1e-14 || s <= 0) {
    return(c(max(s - cash, 0), s > cash, 0))
  }
  log_transform <- function(u, exponent) 1i * u * log(s / cash) + exponent$free + v * exponent$slope
  knots <- 2^(-1:ceiling(log2(1e5 / sqrt(variance))))
  is_alive <- Re(log_transform(knots, heston_exponent(knots, left, model))) > -36
  knots <- c(0, knots[seq_len(min(sum(is_alive) + 1, length(knots)))])
  integral <- function(factor) {
    sqrt(s * cash) / pi * integrate_pieces(function(u) {
      exponent <- heston_exponent(u, left, model)
      Re(factor(u, exponent) * exp(log_transform(u, exponent))) / (u^2 + 1 / 4)
    }, knots, absolute = 1e-13)
  }
  c(
    max(s - integral(function(u, exponent) 1), s - cash, 0),
    1 - integral(function(u, exponent) (1 / 2 + 1i * u) / s),
    -integral(function(u, exponent) exponent$slope)
  )
}

#' The logarithm of the characteristic function of the discounted log return, at `u - i / 2`
#'
#' The form has a decaying exponential, so the complex logarithm stays on its main branch, and it
#' never divides by `xi`.
#'
#' @param u Numeric vector.
#' @inheritParams heston_call
#' @return List of the complex vectors `free` and `slope`; the logarithm is `free + v * slope`.
#' @noRd
heston_exponent <- function(u, left, model) {
  xi <- max(model$xi, 1e-9)
  square <- u^2 + 1 / 4
  pull <- model$kappa - model$rho * xi * (1 / 2 + 1i * u)
  root <- sqrt(pull^2 + xi^2 * square)
  limit <- -square / (pull + root)
  decay <- root * left
  rise <- left * ifelse(Mod(decay) < 1e-5, 1 - decay / 2 + decay^2 / 6, (1 - exp(-decay)) / decay)
  bend <- xi^2 * limit * rise / 2
  log_ratio <- ifelse(Mod(bend) < 1e-5, 1 - bend / 2 + bend^2 / 3, log(1 + bend) / bend)
  list(
    free = model$inflow * limit * (left - rise * log_ratio),
    slope = -square * rise / (2 * (1 + bend))
  )
}

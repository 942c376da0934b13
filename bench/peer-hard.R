# True values for bench/sweep.R, from closed forms and a lattice.

#' Black's formula, undiscounted
#'
#' @param forward,strike,variance Numbers; the variance is that of the logarithm.
black_call <- function(forward, strike, variance) {
  if (variance == 0) {
    return(pmax(forward - strike, 0))
  }
  d1 <- (log(forward / strike) + variance / 2) / sqrt(variance)
  forward * stats::pnorm(d1) - strike * stats::pnorm(d1 - sqrt(variance))
}

#' An American put from 100, on binomial lattices whose last step is Black's, extrapolated
#'
#' @param sigma,horizon,r,q,strike Numbers; `q` is the dividend yield.
#' @return List of `y0` and its `uncertainty`.
american_put <- function(sigma, horizon, r, q, strike) {
  on_lattice <- function(n) {
    dt <- horizon / n
    up <- exp(sigma * sqrt(dt))
    growth <- exp((r - q) * dt)
    # Centred on the forward price, so that the probabilities hold for any volatility.
    p <- 1 / (1 + up)
    price <- 100 * growth^(n - 1) * up^seq(1 - n, n - 1, by = 2)
    held <- black_call(price * growth, strike, sigma^2 * dt) - price * growth + strike
    value <- pmax(exp(-r * dt) * pmax(held, 0) * (price < 1e6 * strike), strike - price)
    for (i in seq_len(n - 1)) {
      price <- price[-1] / (up * growth)
      held <- p * value[-1] + (1 - p) * value[-length(value)]
      value <- pmax(exp(-r * dt) * held, strike - price)
    }
    value
  }
  values <- vapply(c(1000, 2000, 4000), on_lattice, 0)
  limits <- 2 * values[-1] - values[-3]
  list(y0 = limits[2], uncertainty = abs(diff(limits)))
}

#' A zero-coupon bond under the short rate of Cox, Ingersoll and Ross
#'
#' @param x0,kappa,theta,sigma,horizon Numbers.
cir_bond <- function(x0, kappa, theta, sigma, horizon) {
  root <- sqrt(kappa^2 + 2 * sigma^2)
  decay <- exp(-root * horizon)
  denominator <- (root + kappa) * (1 - decay) + 2 * root * decay
  level <- log(2 * root / denominator) + (kappa - root) * horizon / 2
  exp(2 * kappa * theta / sigma^2 * level - 2 * (1 - decay) / denominator * x0)
}

#' A put on dS = sigma S^beta dW from 1, held at zero, by the non-central chi-squared formula
#'
#' @param beta,sigma,horizon,strike Numbers.
cev_put <- function(beta, sigma, horizon, strike) {
  scale <- 1 / ((1 - beta)^2 * sigma^2 * horizon)
  at_strike <- scale * strike^(2 * (1 - beta))
  df <- 1 / (1 - beta)
  # R's own non-central distribution loses digits when the mixture has many terms.
  below <- function(x, df, centrality) {
    terms <- seq(stats::qpois(1e-16, centrality / 2), stats::qpois(1e-16, centrality / 2, FALSE))
    sum(stats::dpois(terms, centrality / 2) * stats::pchisq(x, df + 2 * terms))
  }
  strike * (1 - below(scale, df, at_strike)) - below(at_strike, df + 2, scale)
}

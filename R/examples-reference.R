# True solutions of the examples, by routes that share nothing with the solvers.

#' A reference made from one function that gives both Y and Z
#'
#' @param solution Function of a time left and a paths x n matrix. It returns a list of `y`, a
#'   vector, and `z`, a paths x d matrix.
#' @param x0 Numeric vector of length n.
#' @param horizon Number.
#' @param names Character vector of the state's names, or `NULL`.
#' @return List of `y0`, `z0`, `y(t, x)` and `z(t, x)`.
#' @noRd
new_reference <- function(solution, x0, horizon, names = NULL) {
  force(names)
  at <- function(t, x) {
    t <- check_number(t, "t", min = 0, max = horizon * (1 + 1e-12))
    solution(max(horizon - t, 0), unname(as_states(x, length(x0), names)))
  }
  start <- at(0, x0)
  list(y0 = start$y, z0 = c(start$z), y = function(t, x) at(t, x)$y, z = function(t, x) at(t, x)$z)
}

#' The solution of the sine example
#'
#' @param x0,horizon Numbers.
#' @noRd
reference_sine <- function(x0, horizon) {
  new_reference(function(left, x) {
    angle <- x + (horizon - left) / 2
    list(y = sin(angle[, 1]), z = cos(angle))
  }, x0, horizon)
}

#' The Black-Scholes value of a portfolio of calls
#'
#' @param s0,rate,dividend,sigma,horizon Numbers.
#' @param strike,quantity Numeric vectors of one length.
#' @noRd
reference_black_scholes <- function(s0, strike, rate, dividend, sigma, horizon, quantity = 1) {
  new_reference(function(left, x) {
    # Euler paths can turn negative, and then stay out of the money.
    asset <- pmax(x[, 1], 0) * exp(-dividend * left)
    cash <- strike * exp(-rate * left)
    spread <- max(sigma * sqrt(left), 1e-300)
    d1 <- log(outer(asset, cash, "/")) / spread + spread / 2
    held <- asset * stats::pnorm(d1) %*% quantity
    list(y = c(held - stats::pnorm(d1 - spread) %*% (cash * quantity)), z = sigma * held)
  }, s0, horizon)
}

#' The value of a call on the maximum of independent, identical lognormal assets
#'
#' @param dim Count.
#' @param s0,strike,rate,sigma,horizon Numbers.
#' @return List of `y0` and `z0`.
#' @noRd
reference_rainbow <- function(dim, s0, strike, rate, sigma, horizon) {
  spread <- sigma * sqrt(horizon)
  drift <- (rate - sigma^2 / 2) * horizon
  # The maximum is s0 exp(drift + spread u), where u is the largest of `dim` normals.
  lowest <- (log(strike / s0) - drift) / spread
  discounted_maximum <- function(u) {
    log_density <- stats::dnorm(u, log = TRUE) + (dim - 1) * stats::pnorm(u, log.p = TRUE)
    dim * s0 * exp(drift + spread * u - rate * horizon + log_density)
  }
  from <- max(lowest, -10)
  held <- integrate_pieces(discounted_maximum, seq(from, max(from, spread) + 12, length.out = 12))
  chance <- -expm1(dim * stats::pnorm(lowest, log.p = TRUE))
  list(y0 = held - strike * exp(-rate * horizon) * chance, z0 = rep(sigma * held / dim, dim))
}

#' The solution of the Hamilton-Jacobi-Bellman example
#'
#' With `p = 2 lambda / sigma^2`, `exp(-p Y)` is the mean of `exp(-p g)` (Cole and Hopf).
#' Writing `(1 + r)^-p` as a gamma integral of `exp(-s r)` leaves the Laplace transform of a
#' non-central chi-squared variable, which is elementary.
#'
#' @param x0 Numeric vector.
#' @param sigma,lambda,horizon Numbers.
#' @noRd
reference_hjb <- function(x0, sigma, lambda, horizon) {
  power <- 2 * lambda / sigma^2
  at_radius <- function(square, variance) {
    shrunk <- function(u) exp(u) / (1 + 2 * variance * exp(u))
    log_kernel <- function(u) {
      power * u - exp(u) - length(x0) / 2 * log1p(2 * variance * exp(u)) - square * shrunk(u)
    }
    # Below `lowest` the kernel is exp(power * u) to rounding, so that tail has a closed form.
    lowest <- -40 - log1p(square + length(x0) * variance)
    u <- grid_on_peak(log_kernel, lowest, log(power + 60 + 10 * sqrt(power)))
    step <- u[2] - u[1]
    top <- max(log_kernel(u))
    weights <- exp(log_kernel(u) - top)
    total <- sum(weights) + weights[1] / expm1(power * step)
    log_mean <- log(total * step) + top - lgamma(power)
    c(-log_mean / power - log(2), sum(weights * shrunk(u)) / total / power)
  }
  new_reference(function(left, x) {
    parts <- vapply(rowSums(x^2), at_radius, c(0, 0), variance = sigma^2 * left)
    list(y = parts[1, ], z = 2 * sigma * parts[2, ] * x)
  }, x0, horizon)
}

#' An even grid that resolves the peak of a function, however narrow
#'
#' @param log_f Vectorised function, the logarithm of one with a single peak.
#' @param from,to Numbers, the widest range to cover.
#' @return Numeric vector.
#' @noRd
grid_on_peak <- function(log_f, from, to) {
  size <- 600
  for (zoom in 1:8) {
    grid <- seq(from, to, length.out = size)
    heights <- log_f(grid)
    ends <- range(which(heights >= max(heights) - 45))
    if (diff(ends) > size / 8) break
    from <- grid[max(ends[1] - 1, 1)]
    to <- grid[min(ends[2] + 1, size)]
  }
  grid
}

#' Integrate piece by piece, so that no narrow peak is missed
#'
#' @param f Vectorised function.
#' @param knots Rising numeric vector.
#' @param absolute Number, an error that is small enough in any piece.
#' @return Number.
#' @noRd
integrate_pieces <- function(f, knots, absolute = 0) {
  piece <- function(from, to) {
    stats::integrate(
      f, from, to,
      subdivisions = 2000L, rel.tol = 1e-11, abs.tol = absolute, stop.on.error = FALSE
    )$value
  }
  sum(mapply(piece, knots[-length(knots)], knots[-1]))
}

# Least-squares Monte Carlo in plain R.

#' A function that projects responses on a basis, which is factorised once
#'
#' @param basis Matrix, paths x functions.
projector <- function(basis) {
  gram <- crossprod(basis)
  inverse <- chol2inv(chol(gram + diag(1e-10 * diag(gram) + 1e-300, ncol(gram))))
  function(responses) basis %*% (inverse %*% crossprod(basis, responses))
}

#' Solve a BSDE by regressing the value that each path carries, with that value centred for
#' Z and with the trapezoidal rule in time
#'
#' @param plain A plain problem.
#' @param n_steps,n_paths Counts.
#' @param with_coordinates Flag: whether the basis has the coordinates, besides a quadratic in the
#'   terminal function.
#' @return Y0.
least_squares_bsde <- function(plain, n_steps, n_paths, with_coordinates) {
  dt <- plain$horizon / n_steps
  w <- sqrt(plain$horizon) * draw_normals(n_paths, plain$dim)
  x <- plain$state(plain$horizon, w)
  value <- y <- plain$terminal(x)
  f <- plain$driver(y, plain$terminal_z(x))
  for (i in (n_steps - 1):0) {
    earlier <- bridge_back(w, i * dt, (i + 1) * dt)
    x <- plain$state(i * dt, earlier)
    g <- plain$terminal(x)
    project <- projector(cbind(rep(1, n_paths), if (i > 0) cbind(g, g^2, if (with_coordinates) x)))
    value <- value + dt / 2 * f
    carried <- y + dt / 2 * f
    fitted <- project(cbind(value, carried))
    z <- project((carried - fitted[, 2]) / dt * (w - earlier))
    y <- solve_implicit(plain, fitted[, 1], z, dt / 2)
    f <- plain$driver(y, z)
    value <- value + dt / 2 * f
    w <- earlier
  }
  mean(value)
}

#' Price a Bermudan option on one or two assets as Longstaff and Schwartz do: antithetic paths, and
#' a regression on the paths in the money, here on a quartic in the ordered prices
#'
#' @param plain The plain twin from `bermudan()`.
#' @param n_paths Even count.
#' @return The price.
longstaff_schwartz <- function(plain, n_paths) {
  dt <- plain$horizon / plain$n_dates
  draw <- function(n, d) matrix(stats::rnorm(n * d), n)
  w <- sqrt(plain$horizon) * draw(n_paths / 2, plain$dim)
  value <- plain$terminal(plain$state(plain$horizon, rbind(w, -w)))
  for (i in (plain$n_dates - 1):1) {
    w <- bridge_back(w, i * dt, (i + 1) * dt, draw)
    x <- plain$state(i * dt, rbind(w, -w))
    payoff <- plain$terminal(x)
    value <- value * exp(-plain$rate * dt)
    paying <- which(payoff > 0)
    basis <- quartic_basis(x[paying, , drop = FALSE] / plain$state(0, 0) - 1)
    stops <- paying[payoff[paying] > projector(basis)(value[paying])]
    value[stops] <- payoff[stops]
  }
  mean(value) * exp(-plain$rate * dt)
}

#' @param x Matrix, paths x 1 or 2.
quartic_basis <- function(x) {
  powers <- function(u) cbind(1, u, u * u, u * u * u, (u * u)^2)
  if (ncol(x) == 1) {
    return(powers(x))
  }
  degrees <- which(outer(0:4, 0:4, "+") <= 4, arr.ind = TRUE)
  powers(pmax(x[, 1], x[, 2]))[, degrees[, 1]] * powers(pmin(x[, 1], x[, 2]))[, degrees[, 2]]
}

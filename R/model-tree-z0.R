# Z at the start.

#' Z0 and its standard error, from whichever stage knows it better
#'
#' @param found List from `search_stages()`.
#' @param control List from `new_control()`.
#' @return List of `z0` and `z0_std_error`, each of length m d.
#' @noRd
estimate_z0 <- function(found, control) {
  best <- found$best
  estimates <- list()
  if (is_direct(best) && has_direct_z0(best, control)) {
    z <- scramble_mean(sums_of(best, "z"), best$counts)
    estimates$direct <- list(z0 = z$mean, z0_std_error = z$std_error)
  }
  if (!is.null(found$trees)) estimates$trees <- tree_z0(found$trees)
  z <- estimates[[which.min(vapply(estimates, function(z) sum(z$z0_std_error^2), 0))]]
  is_idle <- rep(found$trees$start$is_idle, each = length(best$centre))
  lapply(z, replace, is_idle, 0)
}

#' Z0 from the mean of Z over the first steps, with an error that includes its bias from that
#'
#' @param stage List from `tree_stage()`.
#' @inherit estimate_z0 return
#' @noRd
tree_z0 <- function(stage) {
  n_windows <- ncol(stage$fit$levels[[1]]$z_weights)
  means <- scramble_mean(sums_of(stage, "z"), stage$counts)
  z <- matrix(means$mean, ncol = n_windows)
  variance <- matrix(means$std_error^2, ncol = n_windows)
  z0 <- std_error <- numeric(nrow(z))
  for (rows in split(seq_along(z0), seq_along(stage$centre))) {
    window <- choose_window(z[rows, , drop = FALSE], variance[rows, , drop = FALSE])
    z0[rows] <- z[rows, window]
    # The bias grows with the square of the span, so the next span has four times as much.
    neighbour <- if (window < n_windows) window + 1 else max(window - 1, 1)
    bias <- (z[rows, neighbour] - z[rows, window]) / if (neighbour > window) 3 else 1.5
    std_error[rows] <- sqrt(variance[rows, window] + bias^2)
  }
  list(z0 = z0, z0_std_error = std_error)
}

#' The span of time from which Z0 is best estimated
#'
#' A longer span has more bias and, up to a point, less noise. The span grows while the noise
#' matters and falls, and the estimates agree to within it (Lepski's rule).
#'
#' @param z,variance Matrices, d x windows: each span's estimate and its variance.
#' @return Integer, a column.
#' @noRd
choose_window <- function(z, variance) {
  noise <- colSums(variance)
  is_final <- function(window) {
    change <- sum((z[, window + 1] - z[, window])^2)
    noise[window] <= 0.005^2 * sum(z[, window]^2) || noise[window + 1] > 0.75 * noise[window] ||
      change > noise[window] * (1 + 2 * sqrt(2 / nrow(z)))
  }
  Position(function(window) isTRUE(is_final(window)), seq_len(ncol(z) - 1), nomatch = ncol(z))
}

# Estimates and error bars from the sums in a stage.

#' Y0 and its errors
#'
#' @param stage List from `new_stage()`.
#' @param job List from `new_job()`.
#' @return List whose numbers have length m. `time_step` and `regression` are from `noisy_bias()`.
#' @noRd
estimate_stage <- function(stage, job) {
  m <- job$problem$dims[["m"]]
  n <- stage$n_paths
  mean_of <- function(name) unname(stage$sums[names(stage$sums) == name]) / n
  sd_of <- function(name) {
    sqrt(pmax(mean_of(paste0(name, 2)) - mean_of(name)^2, 0) * n / max(n - 1, 1))
  }
  y0 <- drop(stage$start$y) + mean_of("value")
  # A Y0 near zero is judged against how far Y moves.
  scale <- pmax(abs(y0), sqrt(rowSums(matrix(stage$start$z, m)^2) * job$problem$horizon) / 2)
  scale <- pmax(scale, sd_of("value"))
  estimate <- list(
    y0 = y0, scale = scale, sd = sd_of("value"),
    std_error = if (n > 1) sd_of("value") / sqrt(n) else rep(NA_real_, m),
    time_step = noisy_bias(mean_of("time_bias"), sd_of("time_bias") / sqrt(n)),
    regression = estimate_regression_bias(stage$branches),
    uncorrected_share = mean_of("uncorrected_time") / job$problem$horizon,
    is_linear = all(stage$branches$variances == 0),
    dual_gap = pmax(mean_of("dual_gap"), 0),
    upper_gap = pmax(mean_of("dual_gap") + stats::qnorm(0.95) * sd_of("dual_gap") / sqrt(n), 0),
    effective_paths = ifelse(
      sd_of("value") > 1e-6 * scale, n * mean_of("value2")^2 / mean_of("value4"),
      ifelse(scale > 0, Inf, 0)
    )
  )
  unseen <- unseen_time_bias(stage, mean_of("first_order_gap"), mean_of("value"), scale)
  for (part in c("size", "least")) {
    estimate$time_step[[part]] <- sqrt(estimate$time_step[[part]]^2 + unseen^2)
  }
  total <- sqrt(estimate$std_error^2 + estimate$time_step$size^2 + estimate$regression$size^2)
  estimate$half_width <- stats::qt(0.975, max(n - 1, 1)) * total + estimate$upper_gap / 2
  estimate
}

#' The time-step errors that the gap between two grids can miss
#'
#' @param stage List from `new_stage()`.
#' @param first_order_gap Double vector of length m: how far a first-order rule would move Y0.
#' @param model_error Double vector of length m: Y0 less the model's own value.
#' @param scale Double vector of length m: the size of Y0.
#' @noRd
unseen_time_bias <- function(stage, first_order_gap, model_error, scale) {
  n_coarsest <- length(stage$levels[[length(stage$levels)]]$nodes) - 1
  # On a coarse grid, terms of higher order can cancel the gap.
  higher_order <- if (length(stage$levels) == 1) 1 else min(8 / n_coarsest^3, 1)
  # Newton's step is explicit, so a stiff driver leaves up to this share of the model's error.
  explicit <- stage$slopes$stiffness * stage$model$times[2]
  pmax(higher_order * abs(first_order_gap), explicit * abs(model_error), 1e-11 * scale)
}

#' The size of a bias whose estimate is itself noisy
#'
#' @param mean,std_error Double vectors of length m.
#' @return List of `size`, which goes into the interval, `least`, which the bias very likely
#'   exceeds, and `std_error`.
#' @noRd
noisy_bias <- function(mean, std_error) {
  list(
    size = sqrt(mean^2 + 0.7 * std_error^2),
    least = pmax(abs(mean) - 2 * std_error, 0),
    std_error = std_error
  )
}

#' Z0 and its standard error
#'
#' @param stage List from `new_stage()`.
#' @param m Integer, the dimension of Y.
#' @return List of `z0` and `z0_std_error`, each of length m d.
#' @noRd
estimate_z0 <- function(stage, m) {
  n <- stage$n_paths
  n_windows <- ncol(stage$levels[[1]]$z_weights)
  z <- matrix(stage$sums[names(stage$sums) == "z"] / n, ncol = n_windows)
  variance <- pmax(stage$z_squares / n - z^2, 0) / (stage$n_tasks - 1)
  z0 <- std_error <- numeric(nrow(z))
  for (rows in split(seq_along(z0), seq_len(m))) {
    window <- choose_window(z[rows, , drop = FALSE], variance[rows, , drop = FALSE])
    z0[rows] <- z[rows, window]
    # The bias grows with the square of the span, so the next span has four times as much.
    neighbour <- if (window < n_windows) window + 1 else max(window - 1, 1)
    bias <- (z[rows, neighbour] - z[rows, window]) / if (neighbour > window) 3 else 1.5
    std_error[rows] <- sqrt(variance[rows, window] + bias^2)
  }
  is_idle <- rep(stage$start$any_z == 0, each = m)
  z0[is_idle] <- std_error[is_idle] <- 0
  list(z0 = z0, z0_std_error = if (n > 1) std_error else NA_real_)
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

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
  if (is_direct(best) && gives_z0(best, control)) estimates$direct <- direct_z0(best, control)
  if (!is.null(found$trees)) estimates$trees <- tree_z0(found$trees)
  z <- estimates[[which.min(vapply(estimates, function(z) sum(z$z0_std_error^2), 0))]]
  is_idle <- rep(call_core(core_idle_motions(control$problem)), each = length(best$centre))
  lapply(z, replace, is_idle, 0)
}

#' Whether a direct stage can give Z0 at a fair cost
#'
#' @param stage List from `direct_stage()`.
#' @inheritParams estimate_z0
#' @noRd
gives_z0 <- function(stage, control) {
  has_scores(stage, control) || !is.null(moved_starts(control$problem))
}

#' Whether a direct stage's sums of the value times W are Z0
#'
#' @inheritParams gives_z0
#' @noRd
has_scores <- function(stage, control) {
  has_direct_z0(stage, control) && is.null(stage$plan$linear_part)
}

#' The start, moved a little both ways along each Brownian motion
#'
#' @param problem List of class `fbsde_problem`.
#' @return List of the `size` of the move in W, and of `problems`: up and down for each motion in
#'   turn. It is `NULL` if there are too many, or if one would leave the process's range.
#' @noRd
moved_starts <- function(problem) {
  forward <- problem$forward
  if (forward$noise_dim > tuning$most_differences) {
    return(NULL)
  }
  size <- tuning$difference_step * sqrt(problem_span(problem))
  b <- evaluate_diffusion(forward, problem_start(problem), rbind(forward$x0))
  moves <- size * matrix(b, forward$dim) %x% t(c(1, -1))
  if (all(abs(moves) <= abs(forward$x0) / 4 | forward$x0 == 0)) {
    list(size = size, problems = lapply(seq_len(ncol(moves)), function(k) {
      problem$forward$x0 <- forward$x0 + moves[, k]
      problem
    }))
  }
}

#' Z0 from a direct stage: from its own sums, or else by differences on a share of its points
#'
#' @inheritParams gives_z0
#' @inherit estimate_z0 return
#' @noRd
direct_z0 <- function(stage, control) {
  if (has_scores(stage, control)) {
    z <- scramble_mean(sums_of(stage, "z"), stage$counts)
    return(list(z0 = z$mean, z0_std_error = z$std_error))
  }
  moved <- moved_starts(control$problem)
  n <- sum(stage$counts)
  n_paths <- max(min(n, tuning$first_paths), 2^floor(log2(n / 8 / length(moved$problems))))
  stage[c("counts", "sums")] <- list(0 * stage$counts, 0)
  samples <- lapply(moved$problems, function(problem) {
    control$problem <- problem
    sample_paths(stage, control, n_paths)
  })
  is_up <- c(TRUE, FALSE)
  sums <- lapply(samples, sums_of, "value")
  slopes <- (do.call(rbind, sums[is_up]) - do.call(rbind, sums[!is_up])) / (2 * moved$size)
  z <- scramble_mean(slopes, samples[[1]]$counts)
  # The grid's relative error in Y0, and the difference's own, hold for Z0 too.
  estimate <- estimate_stage(samples[[1]], control)
  share <- estimate$time_step$least / pmax(estimate$scale, 1e-300) + tuning$difference_step^2
  list(z0 = z$mean, z0_std_error = sqrt(z$std_error^2 + (2 * share * z$mean)^2))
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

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
  is_rough <- !is.null(found$trees) && has_rough_start(found$trees, control)
  if (!is.null(found$trees) && (!is_rough || length(estimates) == 0)) {
    estimates$trees <- z0_from_trees(found, control, is_rough)
  }
  z <- estimates[[which.min(vapply(estimates, function(z) sum(z$z0_std_error^2), 0))]]
  is_idle <- rep(call_core(core_idle_motions(control$problem)), each = length(best$centre))
  lapply(z, replace, is_idle, 0)
}

#' Z0 from a stage with trees, whose own error is a part of the standard error
#'
#' @inherit estimate_z0 params return
#' @param is_rough Flag from `has_rough_start()`.
#' @noRd
z0_from_trees <- function(found, control, is_rough) {
  stage <- found$trees
  estimate <- estimate_stage(stage, control)
  span <- problem_span(control$problem)
  fitted <- if (control$facts$has_choice) fitted_start(stage, control)
  if (isTRUE(fitted$exercise) && all(abs(estimate$y0 - c(fitted$y)) <= 1e-9 * estimate$scale)) {
    # Y leaves the value of exercise along a parabola, so a small gain from waiting allows this.
    doubt <- sqrt(2 * estimate$total * estimate$scale / span)
    return(list(z0 = c(fitted$z), z0_std_error = rep_len(doubt, length(fitted$z))))
  }
  z <- if (is_rough) rough_z0(stage, control) else tree_z0(stage)
  z$z0_std_error <- sqrt(z$z0_std_error^2 + error_of_trees(estimate, found$iteration)^2 / span)
  z
}

#' What a stage's trees predict for the start, before its events
#'
#' @inheritParams has_rough_start
#' @return List of `y`, `z` and `exercise`, each with one row.
#' @noRd
fitted_start <- function(stage, control) {
  problem <- control$problem
  call_core(core_model_tree_predict(
    problem, stage$model, problem_start(problem), rbind(start_state(problem)), 2
  ))
}

#' Whether a direct stage can give Z0 at a fair cost
#'
#' @param stage List from `direct_stage()`.
#' @inheritParams estimate_z0
#' @noRd
gives_z0 <- function(stage, control) {
  has_scores(stage, control) || can_move_start(control$problem)
}

#' Whether a direct stage's sums of the value times W are Z0
#'
#' @inheritParams gives_z0
#' @noRd
has_scores <- function(stage, control) {
  has_direct_z0(stage, control) && is.null(stage$plan$linear_part)
}

#' How far each Brownian motion would move the start by the horizon
#'
#' @param problem List of class `fbsde_problem`.
#' @return Matrix, n x d.
#' @noRd
start_noise <- function(problem) {
  t <- reading_time(problem, problem_start(problem))
  b <- evaluate_diffusion(problem$forward, t, rbind(start_state(problem)))
  sqrt(problem_span(problem)) * matrix(b, problem$forward$dim)
}

#' Whether there are few enough Brownian motions for differences, and none would cross a zero
#'
#' @inheritParams start_noise
#' @noRd
can_move_start <- function(problem) {
  x0 <- start_state(problem)
  problem$forward$noise_dim <= tuning$most_differences &&
    all(tuning$difference_step[["direct"]] * abs(start_noise(problem)) <= abs(x0) / 4 | x0 == 0)
}

#' Z0 from a direct stage: from its own sums, or else by differences
#'
#' @inheritParams gives_z0
#' @inherit estimate_z0 return
#' @noRd
direct_z0 <- function(stage, control) {
  if (!has_scores(stage, control)) {
    return(differenced_z0(stage, control))
  }
  z <- scramble_mean(sums_of(stage, "z"), stage$counts)
  list(z0 = z$mean, z0_std_error = z$std_error)
}

#' Z0 as the slope of Y0 along each Brownian motion, on a share of a stage's points
#'
#' @param stage List from `new_stage()`.
#' @inherit estimate_z0 params return
#' @noRd
differenced_z0 <- function(stage, control) {
  problem <- control$problem
  noise <- start_noise(problem)
  n <- sum(stage$counts)
  share <- if (control$meter$ran_out()) 1 / 64 else 1 / 16
  n_paths <- max(min(n, tuning$first_paths), 2^floor(log2(share * n / ncol(noise))))
  estimate <- estimate_stage(stage, control)
  steps <- tuning$difference_step
  stage$waiting <- NULL
  parts <- lapply(asplit(noise, 2), function(direction) {
    room <- start_room(problem, c(direction), stage[["model"]])
    size <- min(if (is_direct(stage)) steps[["direct"]], steps[["longest"]] * room$scale)
    size <- max(min(size, max(room$sides) / 4), 1e-7)
    offsets <- if (min(room$sides) > 2 * size) c(-1, 1) else (2 * which.max(room$sides) - 3) * 0:2
    points <- lapply(size * offsets, function(by) {
      control$problem$forward$x0 <- start_state(problem) + by * c(direction)
      list(stage = sample_paths(reuse_stage(stage, control), control, n_paths))
    })
    weights <- difference_weights(offsets, 1) / (size * sqrt(problem_span(problem)))
    z <- combine_points(points, weights, value_sums)
    bias <- combine_points(points, weights, function(stage) sums_of(stage, "time_bias"))
    # The grid's relative error in Y0, and the difference's own, hold for Z0 too.
    share <- estimate$time_step$least / pmax(estimate$scale, 1e-300) + (size / room$scale)^2
    bias <- pmax(2 * share * abs(z$mean), noisy_bias(bias$mean, bias$std_error)$least)
    list(z0 = z$mean, z0_std_error = sqrt(z$std_error^2 + bias^2))
  })
  do.call(Map, c(list(c), unname(parts)))
}

#' Whether the mean of Z over the first steps would be taken across an event or a boundary
#'
#' @param stage List from `tree_stage()`.
#' @inheritParams estimate_z0
#' @noRd
has_rough_start <- function(stage, control) {
  problem <- control$problem
  times <- stage$model$times
  end <- z_windows(times, 4, control$dates[2])[1]
  dates <- c(event_times(problem), Inf)
  if (min(dates) <= end + date_slack(times[1], problem$horizon)) {
    return(TRUE)
  }
  reach <- 3 * sqrt((end - times[1]) / problem_span(problem))
  is_near <- function(direction) min(start_room(problem, c(direction))$sides) < reach
  length(problem[["boundary"]]) > 0 && any(vapply(asplit(start_noise(problem), 2), is_near, NA))
}

#' Z0 from trees whose start is rough: by differences, or if those are too many, from the model
#'
#' @inheritParams has_rough_start
#' @inherit estimate_z0 return
#' @noRd
rough_z0 <- function(stage, control) {
  if (can_move_start(control$problem)) {
    return(differenced_z0(stage, control))
  }
  z <- c(fitted_start(stage, control)$z)
  # The model's Z after the events is off by about as much as it is from the paths' mean.
  after <- tree_z0(stage)
  list(z0 = z, z0_std_error = abs(c(stage$start$z) - after$z0) + after$z0_std_error)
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
    # A single span is held against the model's first step, which is of lower order.
    if (n_windows == 1) bias <- (stage$start$z[rows] - z[rows, 1]) / 2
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

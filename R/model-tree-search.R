# Decides, from the errors measured so far, whether to refine the model or to sample it further.

# Past these a model is not refined.
most_steps <- 4096
most_training_bytes <- 2e9

#' Refine and sample until the goal is met or the means are spent
#'
#' @param job List from `new_job()`.
#' @return A stage.
#' @noRd
search_stages <- function(job) {
  stage <- stable_stage(job, first_plan(job))
  earlier <- NULL
  repeat {
    outlook <- assess_stage(stage, job)
    plan <- next_plan(stage, outlook, job)
    if (!is.null(plan)) {
      earlier <- stage
      stage <- compare_stages(stable_stage(job, plan), earlier, job)
    } else if (outlook$n_branchings > 0) {
      stage <- branch_paths(stage, job, outlook$n_branchings)
    } else if (outlook$n_next > 0) {
      stage <- sample_paths(stage, job, outlook$n_next)
    } else {
      break
    }
  }
  check_step_length(stage$slopes, stage$model$times, job, is_final = TRUE)
  half_width <- function(stage) max(estimate_stage(stage, job)$half_width)
  is_cut_short <- job$is_late() && !is.null(earlier) && !job$has_fixed_paths
  if (is_cut_short && half_width(earlier) < half_width(stage)) earlier else stage
}

#' What is left to do in a stage
#'
#' @param stage List from `new_stage()`.
#' @param job List from `new_job()`.
#' @return List of `step_factor` (how many times the steps are needed), `needs_fit` (flag),
#'   `work_left` (to reach the goal), `n_branchings` (rounds to add) and `n_next` (paths to add).
#' @noRd
assess_stage <- function(stage, job) {
  estimate <- estimate_stage(stage, job)
  n <- stage$n_paths
  tolerance <- job$settings$tolerance
  n_most <- if (job$has_fixed_paths) {
    job$settings$n_paths
  } else {
    n + max(job$budget - job$spent(), 0) / stage$path_work
  }
  goal <- if (is.null(tolerance)) {
    # With early exercise, noise far below the gap between the two bounds is not worth buying.
    least <- default_goal(job$width) * estimate$scale
    pmax(least, pmin(estimate$dual_gap / 10, 2.5 * least))
  } else {
    pmax(tolerance - estimate$upper_gap / 2, tolerance / 4) / stats::qt(0.975, n - 1)
  }
  reachable <- pmax(goal, estimate$sd / sqrt(n_most), 1e-9 * estimate$scale)
  # Noise far below a bias that will stay is not worth buying.
  bias2 <- estimate$time_step$size^2 + estimate$regression$size^2
  least2 <- estimate$time_step$least^2 + estimate$regression$least^2
  room <- pmax(goal^2 - bias2, goal^2 / 4, least2 / 4, 1e-300)
  n_wanted <- if (job$has_fixed_paths) n_most else min(max(estimate$sd^2 / room), n_most)
  n_wanted <- max(n_wanted, job$settings$n_paths)
  # A spread that rests on a few paths is not yet to be trusted.
  if (min(estimate$effective_paths) < 20) {
    n_wanted <- max(n_wanted, min(2 * n, n_most, default_budget(job$width) / stage$path_work))
  }
  if (!is.null(tolerance) && any(estimate$half_width > tolerance & least2 < goal^2 / 2) &&
        all(estimate$upper_gap < 1.5 * tolerance)) {
    n_wanted <- max(n_wanted, 1.2 * n)
  }
  has_wide_gap <- !is.null(tolerance) && any(estimate$dual_gap > tolerance)
  # The shares of the error that each bias may have. A tolerance must leave room for both at once.
  shares <- if (is.null(tolerance)) c(time_step = 0.8, fit = 0.6) else c(time_step = 0.5, fit = 0.5)
  # Halving the steps leaves about a quarter of their bias.
  excess <- estimate$time_step$least / pmax(shares[["time_step"]] * reachable, 1e-300)
  list(
    step_factor = 2^min(max(ceiling(log(max(excess), 4)), has_wide_gap), 2),
    needs_fit = any(estimate$regression$least > shares[["fit"]] * reachable) || has_wide_gap,
    work_left = (n_wanted - n) * stage$path_work,
    n_branchings = count_branchings(stage, job, estimate, max(n, n_wanted)),
    n_next = count_paths(stage, job, n_wanted)
  )
}

#' How many rounds of branching to add, so that the regression bias is known well enough
#'
#' @inheritParams assess_stage
#' @param estimate List from `estimate_stage()`.
#' @param n_wanted Number of paths that the stage will have.
#' @noRd
count_branchings <- function(stage, job, estimate, n_wanted) {
  bias <- estimate$regression
  done <- mean(stage$branches$counts)
  sharp_enough <- pmax(
    0.6 * estimate$sd / sqrt(n_wanted), 0.25 * bias$size, 0.5 * estimate$time_step$least, 1e-300
  )
  round_paths <- branching_work(job, stage) / stage$path_work
  wanted <- min(done * max(bias$std_error / sharp_enough)^2, 0.4 * n_wanted / round_paths + 3)
  count <- min(floor(wanted - done), 3 * done, 256)
  if (count < 0.2 * done || job$is_late(count * round_paths * stage$path_seconds)) 0 else count
}

#' How many paths to add in the next round
#'
#' @inheritParams count_branchings
#' @noRd
count_paths <- function(stage, job, n_wanted) {
  n <- stage$n_paths
  if (n_wanted <= n || (job$is_default && n_wanted < 1.05 * n)) {
    return(0)
  }
  # Rounds are kept short enough to look at the biases, the clock and the progress bar in between.
  most <- min(7 * n, max(2e9 / stage$path_work, n / 2))
  seconds_left <- job$settings$deadline - clock()
  count <- job$sweep_size * ceiling(min(n_wanted - n, most) / job$sweep_size)
  if (job$has_fixed_paths) count <- min(count, n_wanted - n)
  if (seconds_left <= 0) 0 else min(count, ceiling(seconds_left / stage$path_seconds) + 16)
}

#' Note whether refining lowered the noise. On a budget, go back if it was meant to and raised it.
#'
#' @param stage,earlier Lists from `new_stage()`.
#' @param job List from `new_job()`.
#' @noRd
compare_stages <- function(stage, earlier, job) {
  cost <- function(stage) estimate_stage(stage, job)$sd^2 * stage$path_work
  gain <- max(cost(earlier) / pmax(cost(stage), 1e-300))
  if (job$is_default && stage$plan$is_optional && gain < 0.8) stage <- earlier
  stage$is_saturated <- gain < 1.2
  stage
}

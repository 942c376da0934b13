# A plan says how a model is fitted: its steps, its training paths and its drift shift.

#' The plan of the first, cheap model
#'
#' @param job List from `new_job()`.
#' @return List of `n_steps`, `n_training`, `drift_shift` and `is_optional`.
#' @noRd
first_plan <- function(job) {
  problem <- job$problem
  n_steps <- if (job$is_first_order) 16 else 8
  plan <- list(n_steps = n_steps, n_training = min(job$method$n_training, 2048), drift_shift = numeric())
  check_memory(training_bytes(job, plan), "Fitting the trees", "Use fewer steps or dimensions.")
  while (!job$has_fixed_grid && plan$n_steps < most_steps && !has_stable_paths(job, plan)) {
    plan$n_steps <- 2 * plan$n_steps
  }
  guess <- list(times = job$grid(plan$n_steps))
  slopes <- call_core(core_measure_driver(problem, guess, job$settings$seed))
  check_step_length(slopes, guess$times, job)
  plan$n_steps <- steps_for_driver(slopes, plan$n_steps, job)
  plan$drift_shift <- slopes$drift_shift
  plan$is_optional <- FALSE
  plan
}

#' Whether the forward paths hold together on the coarsest grid that a plan will use
#'
#' @param job List from `new_job()`.
#' @param plan List from `first_plan()`.
#' @noRd
has_stable_paths <- function(job, plan) {
  times <- job$grid(plan$n_steps / 2)
  job$order != "first" || tryCatch(
    call_core(core_coarsening_gap(job$problem, times, job$settings$seed)) < 0.3,
    treebsde_error_diverged = function(cause) FALSE
  )
}

#' The fewest steps, by doubling, on which the driver changes Y and Z only a little in each
#'
#' @param slopes List of `stiffness` and `z_steepness`, from the core.
#' @param n_steps Count to start from.
#' @param job List from `new_job()`.
#' @noRd
steps_for_driver <- function(slopes, n_steps, job) {
  rate <- max(slopes$stiffness * if (job$is_first_order) 3 else 2, 3 * slopes$z_steepness)
  while (!job$has_fixed_grid && n_steps < most_steps && rate * max(diff(job$grid(n_steps))) > 1) {
    n_steps <- 2 * n_steps
  }
  n_steps
}

#' Stop if the scheme is unstable on a grid, and no finer one is to be had
#'
#' @inheritParams steps_for_driver
#' @param times Increasing double vector.
#' @param is_final Flag: whether the grid is the last that will be tried.
#' @noRd
check_step_length <- function(slopes, times, job, is_final = job$has_fixed_grid) {
  excess <- slopes$stiffness * max(diff(times)) / 2
  if (is_final && excess > 1) {
    raise_error(c(
      "The steps are too long for {.arg driver}, whose slope in {.var y} reaches
       {signif(slopes$stiffness, 2)}.",
      i = "Set {.arg n_steps} to {signif(4 * excess * (length(times) - 1), 2)} or more. If the slope
           grows with the steps, the solution blows up before time 0."
    ), "diverged")
  }
}

#' Make a stage, on finer grids if it blows up
#'
#' @inheritParams has_stable_paths
#' @noRd
stable_stage <- function(job, plan) {
  for (attempt in seq_len(if (job$has_fixed_grid || plan$n_steps > 128) 0 else 2)) {
    stage <- tryCatch(new_stage(job, plan), treebsde_error_diverged = function(cause) NULL)
    if (!is.null(stage)) {
      return(stage)
    }
    plan$n_steps <- 4 * plan$n_steps
  }
  new_stage(job, plan)
}

#' The least that a final model should have, so that it predicts well away from the start
#'
#' @param job List from `new_job()`.
#' @return List of `n_steps` and `n_training`.
#' @noRd
least_plan <- function(job) {
  problem <- job$problem
  n_training <- if (job$has_fixed_paths) {
    min(max(job$settings$n_paths %/% 4, 2048), 32768)
  } else if (job$is_default && job$width <= 500) {
    if (is.null(problem$obstacle) && job$width > 1) 8192 else 16384
  }
  n_steps <- if (is_american(problem)) 64 else 16
  list(
    n_steps = if (is.null(job$settings$tolerance) && job$width <= 500) n_steps else 1,
    n_training = job$method$n_training %||% n_training %||% 1
  )
}

#' The plan of a better model, or `NULL` if none is both wanted and within reach
#'
#' @param stage List from `new_stage()`.
#' @param outlook List from `assess_stage()`.
#' @param job List from `new_job()`.
#' @noRd
next_plan <- function(stage, outlook, job) {
  now <- stage$plan
  now$n_steps <- length(stage$model$steps)
  least <- least_plan(job)
  grow <- function(step_factor, path_factor, is_optional = FALSE) {
    n_steps <- min(max(step_factor * now$n_steps, least$n_steps), most_steps)
    if (job$has_fixed_grid) n_steps <- now$n_steps
    n_training <- max(path_factor * now$n_training, least$n_training)
    if (job$has_fixed_paths || !is.null(job$method$n_training)) n_training <- least$n_training
    list(
      n_steps = max(n_steps, now$n_steps), n_training = n_training, drift_shift = stage$slopes$drift_shift,
      is_optional = is_optional, earlier = if (now$n_training >= 8192) stage$model
    )
  }
  is_worthwhile <- function(plan) {
    is_larger <- plan$n_steps > now$n_steps || plan$n_training > now$n_training
    is_larger && is_within_reach(plan, stage, job)
  }
  step_factor <- max(
    steps_for_driver(stage$slopes, now$n_steps, job) / now$n_steps, outlook$step_factor
  )
  path_factor <- 1 + 3 * outlook$needs_fit
  needed <- list(
    grow(step_factor, path_factor), grow(step_factor, sqrt(path_factor)),
    grow(min(step_factor, 2), 1), grow(1, path_factor), grow(1, 1)
  )
  plan <- Find(is_worthwhile, needed)
  if (!is.null(plan) || job$has_fixed_paths) {
    return(plan)
  }
  # With few features, shorter steps cut the noise by more than they cost.
  can_halve_steps <- length(stage$model$features) <= 3 && job$width <= 3
  optional <- list(grow(1 + can_halve_steps, 4, TRUE), grow(1, 4, TRUE), grow(1, 2, TRUE))
  Find(function(plan) {
    least <- least_saving(stage, job) * training_work(job, stage, plan)
    is_worthwhile(plan) && least < outlook$work_left
  }, optional)
}

#' How many times its own cost a better fit must stand to save
#'
#' After one that did not help, a search for a tolerance still tries again if the stakes are high,
#' since gains are judged from few paths.
#'
#' @inheritParams next_plan
#' @noRd
least_saving <- function(stage, job) {
  if (!isTRUE(stage$is_saturated)) 3 else if (job$is_default) Inf else 10
}

#' Whether there is the work, memory and time for a plan
#'
#' @param plan List from `first_plan()`.
#' @inheritParams next_plan
#' @noRd
is_within_reach <- function(plan, stage, job) {
  if (!is.null(job$method$n_training) && plan$n_training > stage$plan$n_training) {
    return(!job$is_late())
  }
  work <- training_work(job, stage, plan)
  seconds <- stage$training_seconds * work / training_work(job, stage, stage$plan)
  work <= 0.6 * (job$budget - job$spent()) && !job$is_late(2 * seconds) &&
    training_bytes(job, plan) <= most_training_bytes
}

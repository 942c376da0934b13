# A plan says how a stage is made. This file finds the first plan, and each better one.

#' Make a plan
#'
#' @param n_steps,n_training Counts of time steps and of training paths.
#' @param drift_shift Double vector of length d, or empty for none.
#' @param earlier A model whose features are taken over, or `NULL`.
#' @noRd
new_plan <- function(n_steps, n_training, drift_shift, earlier = NULL) {
  list(n_steps = n_steps, n_training = n_training, drift_shift = drift_shift, earlier = earlier)
}

#' The cheapest plan on which the scheme is stable
#'
#' @param control List from `new_control()`.
#' @noRd
first_plan <- function(control) {
  n_steps <- tuning$first_steps * (1 + control$is_first_order)
  n_training <- min(control$rule$most_training, tuning$first_training)
  asked <- new_plan(n_steps, control$method$n_training %||% n_training, numeric())
  check_training_memory(control, asked)
  n_steps <- double_steps(n_steps, control, function(n_steps) has_stable_paths(control, n_steps))
  guess <- list(times = control$grid(n_steps))
  slopes <- call_core(core_measure_driver(control$problem, guess, control$settings$seed))
  check_step_length(slopes, guess$times, control)
  new_plan(steps_for_driver(slopes, n_steps, control), n_training, slopes$drift_shift)
}

#' Make a stage, on finer grids if it blows up
#'
#' @inheritParams new_stage
#' @noRd
stable_stage <- function(control, plan) {
  if (is_hopeless(control, training_work(control, plan, unit_costs(control)))) refuse_late()
  for (attempt in seq_len(if (control$has_fixed_grid || plan$n_steps > 128) 0 else 2)) {
    stage <- tryCatch(tree_stage(control, plan), treebsde_error_diverged = function(cause) NULL)
    if (!is.null(stage)) {
      return(stage)
    }
    plan$n_steps <- 4 * plan$n_steps
  }
  tree_stage(control, plan)
}

#' A plan, raised to the least that the last model should have
#'
#' @inheritParams new_stage
#' @noRd
least_plan <- function(plan, control) {
  rule <- control$rule
  if (!control$has_fixed_grid) plan$n_steps <- max(plan$n_steps, rule$least_steps)
  plan$n_training <- min(max(plan$n_training, rule$least_training), rule$most_training)
  plan
}

#' The plan of a stage with more steps or training paths, or `NULL` if it would be no larger
#'
#' @param factors Two numbers, for the steps and the training paths.
#' @inheritParams improve
#' @noRd
larger_plan <- function(factors, stage, control) {
  now <- stage$plan
  n_steps <- count_steps(stage)
  plan <- now
  plan$n_steps <- if (control$has_fixed_grid) {
    n_steps
  } else {
    max(min(factors[1] * n_steps, tuning$most_steps), n_steps)
  }
  if (!is_direct(stage)) {
    earlier <- if (now$n_training >= tuning$trusted_training) stage$model
    plan <- new_plan(plan$n_steps, factors[2] * now$n_training, stage$slopes$drift_shift, earlier)
    plan <- least_plan(plan, control)
  }
  if (plan$n_steps > n_steps || plan$n_training > now$n_training) plan
}

#' The number of steps in a stage's finest grid
#'
#' @inheritParams improve
#' @noRd
count_steps <- function(stage) {
  length(stage$fit$levels[[1]]$nodes) - 1
}

#' A stage with less bias or less noise, or `NULL` if none is both wanted and within reach
#'
#' @inheritParams add_paths
#' @noRd
refine_stage <- function(stage, needs, control, rule) {
  if (is_direct(stage)) {
    return(refine_direct(stage, needs, control, rule))
  }
  control$rule <- without_idle_least(stage, needs, control)

  is_affordable <- function(plan) is_within_reach(plan, stage, control, rule)
  first_of <- function(factors, is_fit) Find(is_fit, lapply(factors, larger_plan, stage, control))
  n_steps <- count_steps(stage)
  steps <- max(steps_for_driver(stage$slopes, n_steps, control) / n_steps, needs$step_factor)
  fit <- 1 + 3 * needs$needs_fit
  for_bias <- first_of(
    list(c(steps, fit), c(steps, sqrt(fit)), c(min(steps, 2), 1), c(1, fit), c(1, 1)), is_affordable
  )
  # With few features, shorter steps cut the noise by more than they cost.
  can_halve_steps <- length(stage$model$features) <= 3 && control$facts$width <= 3
  plan <- for_bias %||% first_of(
    list(c(1 + can_halve_steps, 4), c(1, 4), c(1, 2)),
    function(plan) repays(plan, stage, needs, control) && is_affordable(plan)
  )
  if (!is.null(plan)) stable_stage(control, plan)
}

#' The rule, without those least sizes of a model that would gain nothing
#'
#' A tolerance that a few more paths will meet needs none, and a rule of exercise with no gap to its
#' dual needs no more paths than other trees.
#'
#' @inheritParams add_paths
#' @noRd
without_idle_least <- function(stage, needs, control) {
  rule <- control$rule
  if (is.finite(rule$most_training)) {
    return(rule)
  }
  estimate <- needs$estimate
  if (all(estimate$dual_gap <= tuning$goal * estimate$scale)) {
    rule$least_training <- min(rule$least_training, tuning$least_training[["plain"]])
  }
  refit <- training_work(control, least_plan(stage$plan, control), stage$costs)
  if (!is.null(control$settings$tolerance) && needs$work_to_goal < refit) {
    rule[c("least_steps", "least_training")] <- 1
  }
  rule
}

#' Whether a better fit stands to save enough paths
#'
#' @param plan List from `new_plan()`, or `NULL`.
#' @inheritParams add_paths
#' @noRd
repays <- function(plan, stage, needs, control) {
  work_left <- (needs$n_paths - sum(stage$counts)) * stage$path_work
  !is.null(plan) && is.infinite(control$rule$most_paths) &&
    tuning$least_saving * training_work(control, plan, stage$costs) < work_left
}

#' Whether there is the work, memory and time for a plan
#'
#' @inheritParams repays
#' @inheritParams improve
#' @noRd
is_within_reach <- function(plan, stage, control, rule) {
  if (is.null(plan)) {
    return(FALSE)
  }
  work_left <- tuning$model_share * (rule$budget - control$meter$spent())
  work <- training_work(control, plan, stage$costs)
  seconds <- stage$training_seconds * work / training_work(control, stage$plan, stage$costs)
  is_asked_for <- !is.null(control$method$n_training) && plan$n_training > stage$plan$n_training
  fits <- work <= work_left && training_bytes(control, plan) <= tuning$most_training_bytes
  (is_asked_for || fits) && control$meter$has_time(2 * seconds)
}

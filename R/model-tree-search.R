# The default method's loop: measure the errors, spend on the largest, and stop when the goal is met
# or nothing that would help is within reach.

#' Find the best estimate that the stopping rule allows
#'
#' @param control List from `new_control()`.
#' @return List of the stage that gives Y0 (`best`), the last stage with `trees` if there is one,
#'   the `plan` of the trees, and the `control` if the search changed it.
#' @noRd
search_stages <- function(control) {
  plan <- first_plan(control)
  direct <- first_direct_stage(control, plan)
  if (is.null(direct)) {
    control$weighs_waiting <- control$facts$is_american && control$facts$n_layers == 1
    control <- focus_grid(control, plan)
    return(finish_trees(stable_stage(control, plan), control))
  }
  direct <- improve(without_growth(direct, control), control, trial_rule(control))
  finish_direct(direct, least_plan(plan, control), control)
}

#' Search on from a stage with trees
#'
#' @inheritParams improve
#' @inherit search_stages return
#' @noRd
finish_trees <- function(stage, control) {
  best <- finish(stage, control)
  check_step_length(best$slopes, best$model$times, control, is_final = TRUE)
  list(best = best, trees = best, plan = best$plan, control = control)
}

#' Search on from a direct stage, or with trees if their control variate beats its cheaper paths
#'
#' @inheritParams can_defer_trees
#' @param trees List from `tree_stage()`, or `NULL` if none were fitted yet.
#' @inherit search_stages return
#' @noRd
finish_direct <- function(direct, plan, control, trees = NULL) {
  if (is.null(trees) && can_defer_trees(direct, plan, control)) {
    return(list(best = finish(direct, control), plan = plan))
  }
  trees <- trees %||% stable_stage(control, plan)
  # A tail that had to be taken out of the direct estimate would hide in the trees' own noise.
  can_lose <- is.null(direct$plan$linear_part) && !is_done(direct, control)
  if (can_lose && noise_cost(trees, control) < noise_cost(direct, control)) {
    trees <- finish(trees, control)
    return(list(best = trees, trees = trees, plan = trees$plan))
  }
  if (!gives_z0(direct, control)) trees <- add_paths_for_z0(trees, direct, control)
  list(best = finish(direct, control), trees = trees, plan = trees$plan)
}

#' Improve a stage to the end. One that is left far from the goal gets more work, for a looser goal.
#'
#' @inheritParams improve
#' @noRd
finish <- function(stage, control) {
  rule <- control$rule
  stage <- improve(stage, control, rule)
  estimate <- estimate_stage(stage, control)
  if (is.infinite(rule$budget) || !any(estimate$total > tuning$hard_goal * estimate$scale)) {
    return(stage)
  }
  rule$goal <- function(estimate) {
    pmax(tuning$hard_goal / 2 * estimate$scale, control$rule$goal(estimate))
  }
  rule$budget <- tuning$hard_budget * rule$budget
  improve(stage, control, rule)
}

#' Improve a stage for as long as a rule asks
#'
#' @param stage List from `new_stage()`.
#' @param control List from `new_control()`.
#' @param rule List from `stopping_rule()`.
#' @noRd
improve <- function(stage, control, rule) {
  replaced <- stage
  narrowest <- Inf
  repeat {
    needs <- assess_stage(stage, estimate_stage(stage, control), control, rule)
    narrowest <- pmin(narrowest, needs$estimate$half_width)
    control$meter$warn_if_hopeless(list(half_width = narrowest))
    better <- try_within_deadline(
      control$settings$cutoff,
      refine_stage(stage, needs, control, rule) %||% add_branches(stage, needs, control) %||%
        add_paths(stage, needs, control, rule)
    )
    if (is.null(better)) break
    if (!identical(better$plan, stage$plan)) replaced <- stage
    stage <- better
  }
  # A new model that time left without paths may be worse than the one before it.
  half_width <- function(stage) max(estimate_stage(stage, control)$half_width)
  is_worse <- control$meter$ran_out() && isTRUE(half_width(replaced) < half_width(stage))
  if (is_worse) replaced else stage
}

#' Which errors of a stage are too large
#'
#' @inheritParams improve
#' @param estimate List from `estimate_stage()`.
#' @return List of the `estimate`, `step_factor` (how many times the steps are needed), `needs_fit`
#'   (flag), `n_paths` (wanted in all, and affordable) and `work_to_goal`.
#' @noRd
assess_stage <- function(stage, estimate, control, rule) {
  n <- sum(stage$counts)
  affordable <- min(
    n + max(rule$budget - control$meter$spent(), 0) / stage$path_work, rule$most_paths
  )
  goal <- rule$goal(estimate)
  noise <- estimate$std_error
  within_reach <- pmax(goal, noise * sqrt(n / affordable), 1e-9 * estimate$scale, 1e-300)
  excess <- function(bias) max(bias / (tuning$bias_share * within_reach))
  wanted <- max(paths_wanted(stage, estimate, goal, control), rule$least_paths)
  step_bias <- pmax(estimate$time_step$least, suspected_bias(stage, estimate$time_step))
  has_wide_gap <- any(estimate$dual_gap > rule$widest_gap)
  list(
    estimate = estimate,
    # Halving the steps leaves about a quarter of their bias.
    step_factor = 2^min(max(ceiling(log(excess(step_bias), 4)), has_wide_gap), 2),
    needs_fit = excess(estimate$regression$least) > 1 || has_wide_gap,
    n_paths = min(wanted, affordable), work_to_goal = (wanted - n) * stage$path_work
  )
}

#' The paths at which a stage's error would meet a goal
#'
#' @inheritParams assess_stage
#' @param goal Double vector of length m.
#' @noRd
paths_wanted <- function(stage, estimate, goal, control) {
  n <- sum(stage$counts)
  # Paths shrink the noise, and with it the part of each bias that is only its own noise.
  sure <- estimate$time_step$least^2 + estimate$regression$least^2
  unsure <- estimate$total^2 - sure
  # Noise far below a bias that will stay is not worth buying.
  wanted <- n * max(unsure / pmax(goal^2 - sure, goal^2 / 4, sure, 1e-300))
  # Fresh paths are cheaper than training paths, and a close fit's residual is in rare ones.
  if (!is_direct(stage)) wanted <- max(wanted, stage$plan$n_training)
  is_negligible <- estimate$std_error < tuning$negligible_share * tuning$goal * estimate$scale
  if (all(estimate$effective_paths >= tuning$trusted_paths | is_negligible)) {
    return(wanted)
  }
  max(wanted, min(2 * n, default_budget(control$facts$width) / stage$path_work))
}

#' Whether a stage needs nothing more
#'
#' @inheritParams improve
#' @noRd
is_done <- function(stage, control) {
  needs <- assess_stage(stage, estimate_stage(stage, control), control, control$rule)
  needs$n_paths <= sum(stage$counts) && needs$step_factor == 1
}

#' A stage with more paths, or `NULL` if none are both wanted and within reach
#'
#' Sobol points are most even at powers of two, so the count doubles, unless the user fixed it.
#'
#' @inheritParams improve
#' @param needs List from `assess_stage()`.
#' @noRd
add_paths <- function(stage, needs, control, rule) {
  n <- sum(stage$counts)
  if (needs$n_paths <= n) {
    return(NULL)
  }
  counts <- pmin(n * 2^seq_len(log2(tuning$most_growth)), rule$most_paths)
  counts <- counts[c(TRUE, counts[-1] <= needs$n_paths)]
  # The last doubling may pass the budget by as much as stopping would leave of it.
  is_affordable <- (counts - n) * stage$path_work <= 2 * (rule$budget - control$meter$spent())
  has_time <- function(count) control$meter$has_time((count - n) * stage$path_seconds)
  count <- Find(has_time, counts[is_affordable], right = TRUE)
  if (!is.null(count)) sample_paths(stage, control, count)
}

#' The variance of a stage's estimate times the work of its paths, which is less for a better stage
#'
#' Where the user fixed the paths, each counts alike.
#'
#' @inheritParams improve
#' @noRd
noise_cost <- function(stage, control) {
  estimate <- estimate_stage(stage, control)
  work <- sum(stage$counts) * if (is.finite(control$rule$most_paths)) 1 else stage$path_work
  max((estimate$std_error / pmax(estimate$scale, 1e-300))^2 * work, 0, na.rm = TRUE)
}

#' The rule under which the direct estimate shows what it can do
#'
#' @inheritParams improve
#' @noRd
trial_rule <- function(control) {
  rule <- control$rule
  rule$budget <- tuning$direct_trial * default_budget(control$facts$width)
  rule
}

#' Whether a solve can end without trees
#'
#' One with untranslated R functions fits them if there is time, since their global variables may
#' have changed by the time of a prediction.
#'
#' @param direct List from `direct_stage()`.
#' @param plan List from `new_plan()`.
#' @inheritParams improve
#' @noRd
can_defer_trees <- function(direct, plan, control) {
  needs <- assess_stage(direct, estimate_stage(direct, control), control, control$rule)
  is_unneeded <- is.infinite(control$rule$most_training) && is_native(control$problem) &&
    needs$work_to_goal < default_budget(control$facts$width)
  work <- training_work(control, plan, unit_costs(control))
  seconds <- work * direct$path_seconds / direct$path_work
  gives_z0(direct, control) && (is_unneeded || !control$meter$has_time(4 * seconds))
}

#' Give trees that serve only for Z0 a share of the paths
#'
#' @param trees,direct Lists from `new_stage()`.
#' @inheritParams improve
#' @noRd
add_paths_for_z0 <- function(trees, direct, control) {
  rule <- control$rule
  rule$budget <- control$meter$spent() + sum(direct$counts) * direct$path_work / 2
  needs <- list(n_paths = min(sum(direct$counts), rule$most_paths))
  try_within_deadline(control$settings$cutoff, add_paths(trees, needs, control, rule)) %||% trees
}

# The steps that trees offer: more fresh paths, larger trees, or narrower bounds.

#' All the steps of a stage with trees
#'
#' @param stage List from `tree_stage()`.
#' @inheritParams forecast
#' @param may_refit Flag.
#' @return List of results of `new_step()`, or `NULL`s.
#' @noRd
trees_steps <- function(stage, estimate, goal, may_refit = TRUE) {
  # Fresh paths are cheaper than training paths, and a close regression's residual is in rare ones.
  paths <- more_paths(stage, estimate, goal, least = stage$plan$n_training)
  nested <- nested_step(stage, estimate, goal)
  c(
    list(branching_step(stage, estimate, paths) %||% paths, nested),
    if (may_refit && is.null(nested)) refit_steps(stage, estimate, goal)
  )
}

#' The steps to trees with more steps or more training paths
#'
#' The last trees have the sizes that predictions need and the steps that the driver needs, and with
#' a tolerance they leave room for the gap between the bounds. Those are waived only if they are out
#' of reach, or if a tolerance is met with room to spare for the bias.
#'
#' @inheritParams trees_steps
#' @noRd
refit_steps <- function(stage, estimate, goal) {
  task <- stage$plan$task
  now <- c(count_steps(stage), stage$plan$n_training)
  plan <- with_enough_steps(replace(stage$plan, "n_steps", now[1]), stage$slopes)
  if (now[2] >= tuning$least_training) plan$earlier <- stage$model
  has_wide_gap <- isTRUE(any(estimate$gaps$lower + estimate$gaps$upper > goal$tolerance))
  is_met <- !is.null(task$settings$tolerance) &&
    all(pmax(estimate$total, 2 * total_error(0, estimate$sure)) <= goal$error(estimate))
  has_good_rule <- all(estimate$dual_gap <= tuning$goal * estimate$scale)
  least <- if (is_met) plan else least_plan(plan, has_good_rule)
  least <- c(least$n_steps, least$n_training)
  if (has_wide_gap) least <- pmax(least, now * c(c(step_factors(stage), 1)[1], 4))
  offers <- function(least) {
    n_steps <- pmax(c(1, step_factors(stage)) * now[1], least[1])
    n_training <- pmin(pmax(c(1, 4) * now[2], least[2]), max(most_training(task), now[2]))
    need <- if (n_steps[1] > now[1] || n_training[1] > now[2]) "now" else "optional"
    sizes <- expand.grid(unique(n_steps), unique(n_training), KEEP.OUT.ATTRS = FALSE)
    Filter(Negate(is.null), Map(function(n_steps, n_training) {
      larger <- replace(plan, c("n_steps", "n_training"), list(n_steps, n_training))
      if (any(c(n_steps, n_training) > now)) refit_step(stage, estimate, goal, larger, need)
    }, sizes[[1]], sizes[[2]]))
  }
  steps <- offers(least)
  if (length(steps) == 0 && any(least > now)) offers(now) else steps
}

#' The step to one plan, or `NULL`
#'
#' @inheritParams trees_steps
#' @param plan List from `new_plan()`.
#' @inheritParams new_step
#' @param more_work,more_cuts What `run` does besides, as for `forecast()`.
#' @noRd
refit_step <- function(stage, estimate, goal, plan, need, run = function() stable_stage(plan),
                       more_work = 0, more_cuts = NULL) {
  finer <- plan$n_steps / count_steps(stage)
  larger <- plan$n_training / stage$plan$n_training
  # With few features, shorter steps may cut the noise by as much as they cost. That is no reason to
  # take them where the paths are given.
  is_plain <- length(stage$model$features) <= 3 && plan$facts$width <= 3 &&
    is.infinite(most_paths(plan$task))
  cuts <- c(
    noise = larger^-tuning$training_order * if (is_plain) 1 / sqrt(finer) else 1,
    time_step = bias_after(finer), more_cuts, regression = if (!is_tangent(plan)) 1 / sqrt(larger)
  )
  work <- training_work(plan, stage$costs) + more_work
  seconds <- 2 * stage$training_seconds * work / training_work(stage$plan, stage$costs)
  is_asked_for <- !is.null(plan$task$method$n_training) && larger > 1
  if (is_asked_for || training_bytes(plan) <= tuning$most_training_bytes) {
    new_stage_step(
      stage, estimate, goal, run, work * !is_asked_for, seconds, need,
      dearer = finer, cuts = cuts, least = plan$n_training
    )
  }
}

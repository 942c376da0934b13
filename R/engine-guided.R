# The trees, on paths that follow a guide. Y0 depends on the guide, if only at second order, so that
# error is measured and cut like the others.

#' The engine of guided trees
#'
#' @noRd
guided_engine <- function() {
  engine <- trees_engine(first_guided_stage)
  replace(engine, c("next_steps", "fields"), list(guided_steps, guided_fields))
}

#' The first stage under a guide that has settled, or `NULL` if no guide would help
#'
#' @param task List from `new_task()`.
#' @param goal List from `new_goal()`.
#' @param doubt Number, that of plain paths, or `NULL`.
#' @noRd
first_guided_stage <- function(task, goal, doubt) {
  guide <- if (is_coupled(task$problem$forward)) {
    coupling_guide(task)
  } else if (needs_steering(task, goal, doubt)) {
    steering_guide(task)
  }
  if (!is.null(guide)) guided_stage(guide, finer_plan(guide))
}

#' Fit a finer guide, and trees under it
#'
#' @param guide List from `new_plan()`, with a guide and the sizes by which that was fitted.
#' @param finer,least The same, with the sizes of the next guide, and the least of the trees.
#' @return List from `tree_stage()`, whose plan has the finer `guide` and its `iteration` error.
#' @noRd
guided_stage <- function(guide, finer, least = finer) {
  model <- train_guide(finer)
  finer <- set_guide(finer, model = model)
  plan <- set_jitter(finer, NULL)
  # At second order a guide leaves from a third to all of the change from the last one.
  plan$iteration <- guide_gap(plan, set_jitter(guide, NULL), model) / 2
  plan[c("guide", "box")] <- list(finer, guide$task$box)
  stable_stage(least_plan(with_enough_steps(at_least(plan, least))))
}

#' A plan with at least the sizes of another
#'
#' @param plan,other Lists from `new_plan()`.
#' @noRd
at_least <- function(plan, other) {
  sizes <- c("n_steps", "n_training")
  replace(plan, sizes, Map(max, plan[sizes], other[sizes]))
}

#' How much Y0 differs under two guides, on the same noise and with the same trees
#'
#' @inheritParams at_least
#' @param model List from the core.
#' @return Double vector of length m.
#' @noRd
guide_gap <- function(plan, other, model) {
  terms <- list(model = model, levels = grid_levels(plan$dates, model$times, TRUE))
  counts <- rep(64, tuning$n_scrambles)
  ranges <- cbind(scramble = seq_along(counts), first = 0, size = counts)
  settings <- plan$task$settings
  values <- function(guided) {
    sums_of(list(sums = estimate_tasks(
      seq_along(counts), core_tree_estimate, guided$core(), terms, ranges, plan$block_size,
      settings$seed, settings$n_threads
    )), "value")
  }
  gap <- scramble_mean(values(plan) - values(other), counts)
  noisy_bias(gap$mean, gap$std_error)$size
}

#' The steps of the trees, and those to a finer guide
#'
#' What a tangent leaves of the driver is measured as regression bias, though it is the guide's. So
#' its guide can gain from steps alone, with no fear of an error that is not seen.
#'
#' @inherit trees_steps params return
#' @noRd
guided_steps <- function(stage, estimate, goal) {
  guide <- stage$plan$guide
  now <- replace(stage$plan, "n_steps", count_steps(stage))
  finer <- list(finer_plan(guide))
  if (is_tangent(guide)) finer[[2]] <- replace(finer[[1]], "n_training", guide$n_training)
  steps <- lapply(finer, function(finer) {
    growth <- finer$n_steps * finer$n_training / (guide$n_steps * guide$n_training)
    if (growth > 1 && finer$n_steps <= tuning$most_steps) {
      cut <- bias_after(sqrt(growth))
      refit_step(
        stage, estimate, goal, at_least(now, finer), "optional",
        function() guided_stage(guide, finer, now), training_work(finer, stage$costs),
        c(iteration = cut, regression = if (is_tangent(guide)) cut)
      )
    }
  })
  # Trees that run ahead of their guide use up the work that it needs, now or in a later round.
  lags <- any(lengths(steps) > 0, !goal$is_final) &&
    any(estimate$sure$iteration > pmin(estimate$sure$time_step / 4, goal$error(estimate)))
  c(trees_steps(stage, estimate, goal, may_refit = !lags), steps)
}

#' The elements of a solution. A coupled process keeps its guide, without which it cannot move.
#'
#' @inheritParams trees_estimate
#' @noRd
guided_fields <- function(stage) {
  fields <- trees_fields(stage)
  problem <- stage$plan$problem
  guide <- problem$forward$guide
  if (!is_coupled(problem$forward)) {
    fields$model$steering <- guide$strength
    return(fields)
  }
  c(fields, list(
    forward = problem$forward, translation = coupled_translation(guide),
    breaks = problem[["breaks"]]
  ))
}

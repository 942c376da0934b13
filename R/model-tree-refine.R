# Where Y0 depends on the guide, if only at second order, that error is cut and measured.

#' Fit finer guides until Y0 no longer depends on which is used, and estimate it under the last
#'
#' @param control List from `new_control()`, with a guide that has settled.
#' @param plan List from `new_plan()`, by which that guide was fitted.
#' @inherit search_with_guide return
#' @noRd
search_refined <- function(control, plan) {
  tolerance <- control$settings$tolerance
  is_capped <- !chases_tolerance(control)
  budget <- control$meter$spent() +
    if (is_capped) guided_budget(control, default_budget(control$facts$width)) else Inf
  repeat {
    started <- clock()
    coarser <- list(control = control, plan = plan)
    plan <- finer_plan(plan, control)
    model <- train_guide(control, plan)
    control <- set_guide(control, model = model)
    left <- guide_tuning$left_share * guide_gap(control, coarser$control, model)
    goal <- max(is_capped * guide_tuning$goal * guide_start(control, model)$scale, tolerance / 8)
    if (max(left) <= goal || identical(plan, coarser$plan)) break
    # The next guide takes about four times as long, and the estimate under it twice that.
    seconds <- 12 * (clock() - started)
    if (!can_refine(control, plan, budget) || !control$meter$has_time(seconds)) break
  }
  jitter <- control$problem$forward$guide[["jitter"]]
  c(search_guided(set_jitter(control, NULL), plan), list(iteration = left, jitter = jitter))
}

#' Whether there is the work and the memory for a finer guide
#'
#' @inheritParams search_refined
#' @param budget Number: the work that the solve may have spent by then.
#' @noRd
can_refine <- function(control, plan, budget) {
  plan <- finer_plan(plan, control)
  work <- training_work(control, plan, unit_costs(control, control$problem$forward$guide$model))
  control$meter$spent() + work <= budget && plan$n_steps <= tuning$most_steps &&
    training_bytes(control, plan) <= tuning$most_training_bytes
}

#' How much Y0 differs under two guides, on the same noise and with the same trees
#'
#' @param control,other Lists from `new_control()`, with guides.
#' @param model List from the core.
#' @return Double vector of length m.
#' @noRd
guide_gap <- function(control, other, model) {
  fit <- list(model = model, levels = grid_levels(control$dates, model$times, TRUE))
  counts <- rep(64, tuning$n_scrambles)
  ranges <- cbind(scramble = seq_along(counts), first = 0, size = counts)
  values <- function(guided) {
    problem <- set_jitter(guided, NULL)$problem
    sums <- estimate_tasks(
      seq_along(counts), problem, fit, ranges, control$block_size, control$settings$seed,
      control$settings$n_threads
    )
    sums_of(list(sums = sums), "value")
  }
  gap <- scramble_mean(values(control) - values(other), counts)
  noisy_bias(gap$mean, gap$std_error)$size
}

#' Turn jitter on or off. With full noise, it brings Brownian motions of its own.
#'
#' @inheritParams search_refined
#' @param jitter Result of `choose_jitter()`.
#' @noRd
set_jitter <- function(control, jitter) {
  forward <- control$problem$forward
  n_further <- if (identical(forward[["noise"]], "full")) sum(jitter > 0) else 0L
  control$problem$dims[["d"]] <- forward$noise_dim + n_further
  set_guide(control, jitter = jitter)
}

# With exercise at any time, a grid makes waiting look worse than it is. Near the boundary every
# grid would exercise at the start, and their gaps would show nothing. So it is the value of waiting
# that is taken to its limit, and the choice at the start is made on that.

#' A problem whose exercise at any time does not include the start
#'
#' @param problem List of class `fbsde_problem`.
#' @param times Increasing double vector, the grid.
#' @noRd
without_first_choice <- function(problem, times) {
  for (k in seq_along(problem[["events"]])) {
    event <- problem$events[[k]]
    if (event$kind == "exercise") problem$events[[k]]$times <- event[["times"]] %||% times[-1]
  }
  problem
}

#' What a model that exercises at the start makes of waiting
#'
#' @param control List from `new_control()`.
#' @param model List from the core.
#' @return List of the `problem` that waits and the model's `y` for it (length m), or `NULL`.
#' @noRd
waiting_problem <- function(control, model) {
  if (!isTRUE(control[["weighs_waiting"]])) {
    return(NULL)
  }
  problem <- without_first_choice(control$problem, model$times)
  y_of <- function(problem) drop(call_core(core_model_tree_start(problem, model))$y)
  y <- y_of(problem)
  if (any(y != y_of(control$problem))) list(problem = problem, y = y)
}

#' The problem that a stage's paths value
#'
#' @param stage List from `new_stage()`.
#' @inheritParams waiting_problem
#' @noRd
stage_problem <- function(stage, control) {
  stage[["waiting"]]$problem %||% control$problem
}

#' Turn the estimate of waiting into that of the better choice
#'
#' Exercise is kept unless waiting gains more than its own error. The errors shrink to what waiting
#' might still gain.
#'
#' @param estimate List from `estimate_stage()`.
#' @param stage List from `tree_stage()`, with a `waiting` problem.
#' @return `estimate`.
#' @noRd
choose_at_start <- function(estimate, stage) {
  exercised <- drop(stage$start$y)
  # This is 1 for the holder, -1 for the issuer, and 0 for a component that waits in any case.
  side <- sign(exercised - stage$waiting$y)
  gain <- side * (estimate$y0 - exercised)
  waits <- side == 0 | gain > estimate$total
  share <- ifelse(waits, 1, pmax(1 + gain / pmax(estimate$half_width, 1e-300), 0))
  shrink <- function(error) lapply(error, `*`, share)
  estimate$y0 <- ifelse(waits, estimate$y0, exercised)
  estimate$std_error <- share * estimate$std_error
  estimate[c("time_step", "regression")] <- lapply(estimate[c("time_step", "regression")], shrink)
  estimate$time_step$size <- pmax(estimate$time_step$size, tuning$between_nodes * estimate$scale)
  estimate$effective_paths[share == 0] <- Inf
  gaps <- sum_gaps(lapply(estimate$sides, shrink))
  add_up_errors(replace(estimate, names(gaps), gaps))
}

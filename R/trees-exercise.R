# Exercise at any time. A grid makes waiting look worse than it is. Near the boundary every grid
# would exercise at the start, and their gaps would show nothing. So it is the value of waiting that
# is taken to its limit, and the choice at the start is made on that.

#' What a model that exercises at the start makes of waiting
#'
#' @param plan List from `new_plan()`.
#' @param model List from the core.
#' @return List of the `core` of the problem that waits and the model's `y` for it, or `NULL`.
#' @noRd
waiting_problem <- function(plan, model) {
  if (!plan$facts$is_american || plan$facts$n_layers > 1) {
    return(NULL)
  }
  problem <- plan$problem
  for (k in seq_along(problem$events)) {
    problem$events[[k]]$times <- problem$events[[k]][["times"]] %||% model$times[-1]
  }
  core <- hold_problem(problem, plan$task$settings)
  y_of <- function(core) drop(call_core(core_model_tree_start(core(), model))$y)
  y <- y_of(core)
  if (any(y != y_of(plan$core))) list(core = core, y = y)
}

#' Turn the estimate of waiting into that of the better choice
#'
#' Exercise is kept unless waiting gains more than its own error. The errors shrink to what waiting
#' might still gain.
#'
#' @param estimate List from `sample_estimate()`.
#' @param stage List from `tree_stage()`, whose paths wait.
#' @return `estimate`.
#' @noRd
choose_at_start <- function(estimate, stage) {
  exercised <- drop(stage$start$y)
  # This is 1 for the holder, -1 for the issuer, and 0 for a component that waits in any case.
  side <- sign(exercised - stage$centre)
  gain <- side * (estimate$y0 - exercised)
  waits <- side == 0 | gain > estimate$total
  share <- ifelse(waits, 1, pmax(1 + gain / pmax(estimate$half_width, 1e-300), 0))
  for (name in c("errors", "sure", "gaps")) estimate[[name]] <- lapply(estimate[[name]], `*`, share)
  estimate$y0 <- ifelse(waits, estimate$y0, exercised)
  estimate$dual_gap <- share * estimate$dual_gap
  least <- tuning$between_nodes * estimate$scale
  estimate$errors$time_step <- pmax(estimate$errors$time_step, least)
  estimate$effective_paths[share == 0] <- Inf
  if (all(share == 0)) estimate["doubts"] <- list(setdiff(estimate$doubts, "rare"))
  do.call(new_estimate, estimate[setdiff(names(estimate), c("total", "half_width"))])
}

#' A plan whose grids are finer around any one node at which much of the value is taken
#'
#' Such a node shows that the grid is too coarse there to see when stopping is best, and coarser
#' grids that share it would not show the error.
#'
#' @inheritParams waiting_problem
#' @noRd
with_focus <- function(plan) {
  for (zoom in seq_len(tuning$most_zooms * (plan$facts$is_american && !plan$task$has_fixed_grid))) {
    from_start <- replace(plan, "box", list(NULL))
    model <- tryCatch(train_model(from_start), treebsde_error_diverged = function(cause) NULL)
    dates <- grid_with_dates(plan$dates, if (!is.null(model)) crowded_times(plan, model))
    if (length(dates) == length(plan$dates)) break
    plan <- with_dates(plan, dates, is_graded = FALSE)
  }
  plan
}

#' The neighbours of the node at which too much of the value is taken, or `NULL`
#'
#' @inheritParams waiting_problem
#' @noRd
crowded_times <- function(plan, model) {
  core <- waiting_problem(plan, model)$core %||% plan$core
  taken <- call_core(core_value_by_node(core(), model, plan$task$settings$seed))
  times <- model$times
  # If no path is paid anything, all that there is to gain may lie before the first node.
  if (sum(taken) == 0) {
    return(times[2])
  }
  shares <- taken / sum(taken)
  node <- which.max(replace(shares, c(1, length(shares)), 0))
  if (node > 1 && shares[node] > tuning$crowded_share) times[node + c(-1, 1)]
}

# With exercise at any time, nodes belong where the paths stop.

#' A control whose grids are finer around any one node at which most of the value is taken
#'
#' Such a node shows that the grid is too coarse there to see when stopping is best, and coarser
#' grids that share it would not show the error.
#'
#' @param control List from `new_control()`.
#' @param plan List from `first_plan()`.
#' @noRd
focus_grid <- function(control, plan) {
  if (!control$facts$is_american || control$has_fixed_grid) {
    return(control)
  }
  for (zoom in seq_len(tuning$most_zooms)) {
    model <- tryCatch(train_model(control, plan), treebsde_error_diverged = function(cause) NULL)
    around <- if (!is.null(model)) crowded_times(control, model)
    dates <- grid_with_dates(control$dates, around)
    if (length(dates) == length(control$dates)) break
    control$dates <- dates
    control$grid <- grid_maker(dates, control$settings, 4, is_graded = FALSE)
  }
  control
}

#' The neighbours of the node at which too much of the value is taken, or `NULL`
#'
#' @inheritParams focus_grid
#' @param model List from the core.
#' @noRd
crowded_times <- function(control, model) {
  problem <- waiting_problem(control, model)$problem %||% control$problem
  taken <- call_core(core_value_by_node(problem, model, control$settings$seed))
  times <- model$times
  # If no path is paid anything, all that there is to gain may lie before the first node.
  if (sum(taken) == 0) {
    return(times[2])
  }
  shares <- taken / sum(taken)
  node <- which.max(replace(shares, c(1, length(shares)), 0))
  if (node > 1 && shares[node] > tuning$crowded_share) times[node + c(-1, 1)]
}

# A solve that needed no trees may leave them to be fitted when a prediction first asks for them.

last_deferred <- new.env()

#' What a solution stores in place of its trees
#'
#' @param control List from `new_control()`.
#' @param plan List from `new_plan()`.
#' @noRd
defer_model <- function(control, plan) {
  model <- list(
    times = control$grid(plan$n_steps), n_training = plan$n_training,
    drift_shift = plan$drift_shift
  )
  # Programs hold the values that global variables had in the solve.
  if (has_callbacks(control$problem) && is_native(control$problem)) model$problem <- control$problem
  model
}

#' Whether none of a problem's functions runs in R
#'
#' @param problem List from `prepare_problem()`.
#' @noRd
is_native <- function(problem) {
  all(translation_report(problem)$native)
}

#' The R functions that a solution's trees still have to read
#'
#' @param fit List of class `fbsde_solution`.
#' @param roles Character vector, the functions in question.
#' @noRd
unread_roles <- function(fit, roles) {
  if (!is_deferred(fit)) {
    return(character())
  }
  setdiff(roles, if (!is.null(fit$model[["problem"]])) fit$translation$role)
}

#' Whether a solution's trees are still to be fitted
#'
#' @param fit List of class `fbsde_solution`.
#' @noRd
is_deferred <- function(fit) {
  model <- fit[["model"]]
  is.list(model) && !is.null(model[["n_training"]])
}

#' A solution's trees, fitted now if they were deferred
#'
#' @param fit List of class `fbsde_solution`.
#' @return List that the core reads.
#' @noRd
fitted_model <- function(fit) {
  model <- fit[["model"]]
  check_intact(c(model = is.list(model)))
  if (!is_deferred(fit)) {
    return(model)
  }
  # A solution may have two sets of trees, and each keeps its latest.
  slot <- if (is.null(fit$problem[["start_box"]])) "own" else "region"
  if (!identical(last_deferred[[slot]]$fit, fit)) {
    check_intact(c(model = is_deferred_model(model, fit$problem)))
    check_unchanged(fit, unread_roles(fit, changed_roles(fit)))
    problem <- model[["problem"]] %||% prepare_problem(fit$problem)
    problem$start_box <- fit$problem[["start_box"]]
    settings <- solve_settings(
      problem$horizon,
      times = model$times, seed = fit$seed, start = problem_start(problem)
    )
    control <- new_control(problem, fit$method, settings)
    trees <- train_model(control, new_plan(1, model$n_training, model$drift_shift))
    last_deferred[[slot]] <- list(fit = fit, model = trees)
  }
  last_deferred[[slot]]$model
}

#' Whether a list is a whole result of `defer_model()`
#'
#' @param model List.
#' @param problem List of class `fbsde_problem`.
#' @noRd
is_deferred_model <- function(model, problem) {
  shift <- model[["drift_shift"]]
  is_grid(model[["times"]], problem$horizon, problem_start(problem)) &&
    identical((model[["problem"]] %||% problem)[["dims"]], problem$dims) &&
    is_numbers(model$n_training, 1) && model$n_training >= 1 &&
    (is_numbers(shift, 0) || is_numbers(shift, problem$dims[["d"]]))
}

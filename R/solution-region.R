# Trees whose paths start evenly over a box, so that they know the solution there from the start on.

# A box is widened by this share of its width on each side, since trees are worst at their edge.
# Its trees get this many times the work of a solve's.
# They are given up if their error exceeds the share `most_gap` of the size of Y.
region_tuning <- list(margin = 0.1, effort = 2, most_gap = 0.05)

#' Widen a box, within the states that a problem can start from
#'
#' @param box Matrix, n x 2.
#' @inheritParams check_region
#' @noRd
pad_box <- function(box, problem) {
  range <- state_range(problem)
  margin <- region_tuning$margin * (box[, 2] - box[, 1])
  box <- pmin(pmax(box, range$lower), range$upper)
  room <- cbind(box[, 1] - range$lower, range$upper - box[, 2])
  unname(box + pmin(room / 2, margin) * rep(c(-1, 1), each = nrow(box)))
}

#' The plan of trees that are to be as good as a solution's own
#'
#' @param fit List of class `fbsde_solution`.
#' @param control List from `new_control()`.
#' @param plan List from `first_plan()`.
#' @noRd
plan_like <- function(fit, control, plan) {
  plan <- least_plan(plan, control)
  if (!is.null(fit[["n_training"]])) {
    plan$n_steps <- max(plan$n_steps, fit$n_steps)
    plan$n_training <- max(plan$n_training, fit$n_training)
  }
  plan
}

#' A stage whose trees serve any start in a box. It needs `reuse_stage()` before it is sampled.
#'
#' @inheritParams plan_like
#' @param box Matrix, n x 2, or `NULL` for the start alone.
#' @noRd
stage_around <- function(fit, control, plan, box) {
  control <- focus_grid(control, plan)
  plan <- if (is.null(fit)) least_plan(plan, control) else plan_like(fit, control, plan)
  control$problem$start_box <- box
  stable_stage(control, plan)
}

#' A stage without its paths, for a problem that differs a little from the one it was made for
#'
#' @param stage List from `new_stage()`.
#' @param control List from `new_control()`, with the other problem.
#' @noRd
reuse_stage <- function(stage, control) {
  stage[c("counts", "sums")] <- list(0 * stage$counts, 0)
  if (!is_direct(stage)) {
    stage$start <- call_core(core_model_tree_start(control$problem, stage$fit$model))
    stage$centre <- drop(stage$start$y)
    stage$branches <- new_branches(stage$model, control)
  } else if (!is.null(stage$fit[["linear_part"]])) {
    stage$fit$linear_part <- call_core(
      core_linear_part(control$problem, stage$fit$times, stage$fit$drift_shift)
    )
  }
  stage
}

#' Fit a solution over a region, or leave that for later where its own trees are
#'
#' @param fit List of class `fbsde_solution`.
#' @param problem List from `prepare_problem()`.
#' @param box Matrix from `check_region()`.
#' @param settings List from `solve_settings()`.
#' @return List of `lower`, `upper` and `model`, or `NULL` if trees cannot follow the problem there.
#' @noRd
fit_region <- function(fit, problem, box, settings) {
  control <- fresh_control(fit, problem, n_threads = settings$n_threads)
  plan <- plan_like(fit, control, first_plan(control))
  # Trees exercise on their nodes only, and no second grid takes that bias out of their values.
  size <- if (control$facts$is_american) "n_steps" else "n_training"
  plan[[size]] <- control$method[[size]] %||% (region_tuning$effort * plan[[size]])
  control$problem$start_box <- pad_box(box, problem)
  model <- if (!is_deferred(fit)) {
    tryCatch(
      try_within_deadline(settings$cutoff, train_for_region(fit, control, plan)),
      treebsde_error_diverged = identity
    )
  }
  if (rlang::is_condition(model)) {
    raise_warning(c(
      "The {.arg region} is left out: the method's trees cannot follow this driver over it.",
      i = "{.fn predict} solves from each state that the solution's own paths did not reach."
    ), "accuracy")
    return(NULL)
  }
  list(lower = box[, 1], upper = box[, 2], model = model %||% defer_model(control, plan))
}

#' Fit trees whose own values are to be read, and stop if those are far off
#'
#' A nonlinear driver can magnify their errors. So they are held against trees with half the steps
#' and paths along a diagonal of the box, and against Y0 if the start is in it.
#'
#' @inheritParams plan_like
#' @noRd
train_for_region <- function(fit, control, plan) {
  model <- train_model(control, plan)
  if (control$facts$is_linear) {
    return(model)
  }
  problem <- control$problem
  box <- problem$start_box
  x0 <- start_state(problem)
  x <- rbind(x0, t(box[, 1] + (box[, 2] - box[, 1]) %o% seq(0.1, 0.9, length.out = 32)))
  values <- function(model) {
    call_core(core_model_tree_predict(problem, model, problem_start(problem), x, 2))$y
  }
  y <- values(model)
  plan[c("n_steps", "n_training")] <- ceiling(c(plan$n_steps, plan$n_training) / 2)
  coarse <- catch_failure(values(train_model(control, plan)))
  gap <- if (rlang::is_condition(coarse)) 0 else colMeans(abs(y - coarse)[-1, , drop = FALSE])
  if (all(x0 >= box[, 1] & x0 <= box[, 2])) {
    ends <- stats::confint(fit)
    gap <- pmax(gap, ends[, 1] - y[1, ], y[1, ] - ends[, 2], na.rm = TRUE)
  }
  size <- pmax(apply(abs(y[-1, , drop = FALSE]), 2, max), guide_start(control, model)$scale)
  if (!isTRUE(all(gap <= region_tuning$most_gap * size))) {
    raise_error("The trees cannot follow this driver.", "diverged")
  }
  model
}

#' The values of a solution's trees, from those of its region where it has one and they know more
#'
#' @inheritParams predict_at
#' @noRd
predict_with_region <- function(fit, t, x, is_rough = FALSE) {
  region <- fit[["region"]]
  if (is.null(region)) {
    return(predict_at(fit, t, x, is_rough))
  }
  is_inside <- colSums(t(x) < region$lower | t(x) > region$upper) == 0
  is_own <- !is_inside | is_start(fit$problem, t, x)
  values <- predict_region(fit, t, x, is_rough)
  if (any(is_own)) {
    own <- predict_at(fit, t, x[is_own, , drop = FALSE], is_rough)
    is_better <- !own$outside
    for (name in names(own)) values[[name]][which(is_own)[is_better], ] <- own[[name]][is_better, ]
  }
  values
}

#' The values of the trees of a solution's region
#'
#' @inheritParams predict_at
#' @noRd
predict_region <- function(fit, t, x, is_rough) {
  fit$problem$start_box <- pad_box(cbind(fit$region$lower, fit$region$upper), fit$problem)
  fit$method <- tree_method(fit)
  fit$model <- fit$region$model
  fit$model <- fitted_model(fit)
  start <- problem_start(fit$problem)
  check_intact(c(region = is_grid(fit$model[["times"]], fit$problem$horizon, start)))
  predict_at(fit, t, x, is_rough)
}

#' Whether an object has the form of a solution's region
#'
#' @param x Any object.
#' @param n Count of the state's columns.
#' @noRd
is_region <- function(x, n) {
  is.list(x) && is_numbers(x[["lower"]], n) && is_numbers(x[["upper"]], n) && is.list(x[["model"]])
}

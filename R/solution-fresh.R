# Y and Z from fresh paths, started at the state that is asked for.

# A value that stands in for the trees' needs only their accuracy: it gets `looseness` times a
# default solve's goal and `share` of its work. All such states of one call get the work of
# `most_solves` default solves, and each counts `overhead` besides its paths.
fresh_tuning <- list(looseness = 10, share = 0.1, most_solves = 8, overhead = 5e6)

#' The control of a solve that is made on behalf of a solution
#'
#' @param fit List of class `fbsde_solution`.
#' @param problem List from `prepare_problem()`, perhaps restarted.
#' @param is_rough Flag: whether the trees' accuracy will do.
#' @param .envir Environment of the function whose end closes the progress bar.
#' @return List from `new_control()`.
#' @noRd
fresh_control <- function(fit, problem, is_rough = FALSE, .envir = parent.frame()) {
  method <- if (inherits(fit$method, "fbsde_method_model_tree")) fit$method else method_model_tree()
  settings <- solve_settings(problem$horizon, seed = fit$seed, start = problem_start(problem))
  control <- new_control(problem, method, settings, .envir)
  if (is_rough) {
    goal <- control$rule$goal
    control$rule$goal <- function(estimate) fresh_tuning$looseness * goal(estimate)
    control$rule$budget <- fresh_tuning$share * control$rule$budget
    control$rule$least_training <- control$method$n_training %||% 1
  }
  control
}

#' The stages of a solve that needs no trees of its own
#'
#' @param control List from `new_control()`.
#' @return List like that of `search_stages()`.
#' @noRd
fresh_stages <- function(control) {
  direct <- first_direct_stage(control, first_plan(control))
  if (!is.null(direct) && gives_z0(direct, control)) {
    direct <- improve(direct, control, trial_rule(control))
    if (is_done(direct, control)) {
      return(list(best = direct))
    }
  }
  search_stages(control)
}

#' Solve from one time and state
#'
#' @inheritParams fresh_control
#' @inheritParams restart_problem
#' @return List of `y`, `lower`, `upper` (length m), `z` (length m d), `exercise` and `work`.
#' @noRd
fresh_point <- function(fit, problem, t, state, is_rough) {
  control <- fresh_control(fit, restart_problem(problem, t, state), is_rough)
  found <- fresh_stages(control)
  estimate <- estimate_stage(found$best, control)
  margin <- stats::qt(0.975, estimate$df) * estimate$total
  point <- list(
    y = estimate$y0, z = estimate_z0(found, control)$z0,
    lower = estimate$y0 - margin, upper = estimate$y0 + margin + estimate$upper_gap,
    work = control$meter$spent() + fresh_tuning$overhead
  )
  point$exercise <- is_exercised_at(problem, t, rbind(state), rbind(point$y))
  point
}

#' Whether values are those of exercising at once
#'
#' @param problem List of class `fbsde_problem`.
#' @param t Number.
#' @param x,y Matrices, paths x n and paths x m.
#' @return Logical, one for each path.
#' @noRd
is_exercised_at <- function(problem, t, x, y) {
  if (!can_exercise(problem, t)) {
    return(logical(nrow(x)))
  }
  obstacle <- evaluate_obstacle(problem, t, x)
  rowSums(obstacle != 0 & y <= obstacle + 1e-9 * abs(obstacle)) > 0
}

#' Replace some of a solution's values by those of fresh paths
#'
#' @param values List from `solution_at()`.
#' @param fit List of class `fbsde_solution`.
#' @param points List from `as_points()`.
#' @param rows Integer vector, the points to solve from.
#' @param is_rough Flag. Rough values are limited in number.
#' @return `values`, whose `cause` says why a point has none.
#' @noRd
refresh_values <- function(values, fit, points, rows, is_rough) {
  problem <- prepare_problem(fit$problem)
  if (!is_still_solved(fit, problem)) {
    values$cause[rows] <- "changed"
    return(values)
  }
  width <- max(problem$dims[["n"]], prod(problem$dims[c("m", "d")]))
  work_left <- if (is_rough) fresh_tuning$most_solves * default_budget(width) else Inf
  keys <- apply(cbind(points$t, points$x)[rows, , drop = FALSE], 1, rlang::hash)
  bar <- progress_start("Solving from new states", length(rows))
  for (same in split(rows, match(keys, keys))) {
    point <- if (work_left <= 0) "many" else tryCatch(
      quietly(fresh_point(fit, problem, points$t[same[1]], points$x[same[1], ], is_rough)),
      treebsde_error = function(cause) paste0("failed: ", rlang::cnd_header(cause)[1])
    )
    progress_step(bar, length(same))
    if (is.character(point)) {
      values$cause[same] <- point
      next
    }
    work_left <- work_left - point$work
    for (name in intersect(names(values), names(point))) {
      values[[name]][same, ] <- rep(point[[name]], each = length(same))
    }
  }
  values
}

#' Whether a solution without a fingerprint still fits its problem's R functions
#'
#' Only a gross change shows, as a Y0 that is far from the stored one. That needs an interval
#' that covers bias.
#'
#' @inheritParams fresh_control
#' @noRd
is_still_solved <- function(fit, problem) {
  if (!is.null(fit[["fingerprint"]]) || !has_callbacks(problem) || is.null(fit[["bias"]])) {
    return(TRUE)
  }
  now <- quietly(fresh_point(fit, problem, problem_start(problem), start_state(problem), TRUE))
  then <- confint(fit)
  slack <- 2 * (then[, 2] - then[, 1] + now$upper - now$lower) + 0.005 * abs(fit$y0)
  !any(abs(now$y - fit$y0) > slack, na.rm = TRUE)
}

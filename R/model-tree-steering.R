# Where the driver is steep in Z, the value sits where few paths go, so a guide sends them there.

#' Search on plain paths, and on steered ones if the driver's slope in Z spoils those
#'
#' @param control List from `new_control()`.
#' @inherit search_with_guide return
#' @noRd
search_steerable <- function(control) {
  if (is.finite(control$rule$budget)) {
    return(compare_steering(control))
  }
  if (guess_z_slope(control) < guide_tuning$steep_slope[2]) {
    return(search_stages(control))
  }
  # The work of a default solve shows which paths deserve the rest.
  trial <- control
  trial$rule <- stopping_rule(list(), control$facts, control$method)
  trial$meter$warn_if_hopeless <- function(estimate) NULL
  found <- compare_steering(trial)
  if (meets_tolerance(found, control)) {
    return(found)
  }
  try_within_deadline(control$settings$cutoff, search_again(found, control)) %||% found
}

#' Whether a search already gives all that the user asked for
#'
#' @param found List from `search_with_guide()`.
#' @inheritParams search_steerable
#' @noRd
meets_tolerance <- function(found, control) {
  estimate <- add_iteration_error(estimate_stage(found$best, control), found$iteration)
  is.null(control$settings$n_paths) && isTRUE(estimate$half_width <= control$settings$tolerance)
}

#' Search on the same kind of paths as a trial, by the user's own rule
#'
#' @inheritParams meets_tolerance
#' @inherit search_with_guide return
#' @noRd
search_again <- function(found, control) {
  if (is.null(found$control)) {
    return(search_stages(control))
  }
  guided <- replace(found$control, c("rule", "meter"), control[c("rule", "meter")])
  search <- if (guided$problem$forward$guide$rule == "exact") search_steered else search_refined
  search(guided, found$plan)
}

#' The best of a plain search and, for as long as the result is poor, of steered ones
#'
#' Any guide leaves the answer as it is, so one that has not settled is used all the same. Where
#' even its paths are too wild for the driver itself, the driver's tangent leaves a small error.
#'
#' @inheritParams search_steerable
#' @inherit search_with_guide return
#' @noRd
compare_steering <- function(control) {
  slope <- guess_z_slope(control)
  best <- attempt_plain(control, slope)
  if (best$doubt > guide_tuning$poor_width[1] && slope > guide_tuning$steep_slope[1]) {
    state <- catch_failure(settle_guide(steered_control(control)))
    if (!rlang::is_condition(state)) {
      exact <- set_guide(state$control, rule = "exact")
      best <- better_search(best, attempt_search(search_steered(exact, state$plan), control))
    }
    if (isTRUE(state$is_settled) && best$doubt > guide_tuning$poor_width[2]) {
      tangent <- attempt_search(search_refined(state$control, state$plan), control)
      best <- better_search(best, tangent)
    }
  }
  if (is.null(best$found)) rlang::cnd_signal(best$error)
  best$found
}

#' Search on plain paths. With a very steep driver, that is given up if its start is hopeless.
#'
#' @inheritParams search_steerable
#' @param slope Number from `guess_z_slope()`.
#' @inherit attempt_search return
#' @noRd
attempt_plain <- function(control, slope) {
  begin <- function() {
    rule <- control$rule
    rule$budget <- guide_tuning$pilot_share * rule$budget
    stage <- improve(stable_stage(control, first_plan(control)), control, rule)
    list(best = stage, trees = stage, plan = stage$plan)
  }
  if (slope > guide_tuning$steep_slope[2]) {
    pilot <- attempt_search(begin(), control)
    if (pilot$doubt > guide_tuning$poor_width[2]) {
      return(pilot)
    }
    control$rule$budget <- control$rule$budget + control$meter$spent()
  }
  attempt_search(search_stages(control), control)
}

#' Search on steered paths with the driver itself
#'
#' Under a strong drift the trees' Z is off by the order of a step. Every grid of an estimate reads
#' the same trees, so the square of that error shows only against trees with half the steps.
#'
#' @param control List from `new_control()`, with a guide.
#' @param plan List from `new_plan()`.
#' @inherit search_with_guide return
#' @noRd
search_steered <- function(control, plan) {
  found <- search_guided(control, plan)
  times <- found$best$model$times
  nodes <- union(thin_nodes(seq_along(times), times %in% control$dates), length(times))
  coarse <- replace(control, "grid", list(function(n_steps) times[nodes]))
  plan <- replace(found$plan, "earlier", list(found$best$model))
  stage <- catch_failure(tree_stage(coarse, plan))
  if (rlang::is_condition(stage)) {
    return(found)
  }
  change <- estimate_stage(stage, coarse)$y0 - estimate_stage(found$best, control)$y0
  found$iteration <- abs(change) / 3
  needs_steps <- chases_tolerance(control) && found$iteration > control$settings$tolerance / 4 &&
    !control$has_fixed_grid && plan$n_steps < tuning$most_steps
  if (!needs_steps) {
    return(found)
  }
  plan$n_steps <- 2 * plan$n_steps
  try_within_deadline(control$settings$cutoff, search_steered(control, plan)) %||% found
}

#' Run a search that may blow up or run out of time, and judge its result
#'
#' @param search Code that gives a list like that of `search_with_guide()`.
#' @inheritParams search_steerable
#' @return List of what it `found` or else its `error`, and the `doubt`: the half-width, or ten
#'   times that if it cannot be trusted, as a share of Y0.
#' @noRd
attempt_search <- function(search, control) {
  found <- catch_failure(search)
  if (rlang::is_condition(found)) {
    return(list(error = found, doubt = Inf))
  }
  estimate <- add_iteration_error(estimate_stage(found$best, control), found$iteration)
  is_unsound <- estimate$effective_paths < 4 || estimate$uncorrected_share > 0.01
  doubt <- 10^is_unsound * estimate$half_width / max(estimate$scale, 1e-300)
  list(found = found, doubt = min(doubt, .Machine$double.xmax, na.rm = TRUE))
}

#' The value of code, or the error of a fit that went wild or ran out of time
#'
#' @param code Any code.
#' @noRd
catch_failure <- function(code) {
  tryCatch(
    code,
    treebsde_error_diverged = identity, treebsde_error_callback = identity,
    treebsde_error_time_limit = identity
  )
}

#' The less doubtful of two searches, or else the first
#'
#' @param first,second Lists from `attempt_search()`.
#' @noRd
better_search <- function(first, second) {
  if (second$doubt < first$doubt) second else first
}

#' Whether a problem is of a kind that steering applies to
#'
#' The components of a system share their paths, and the steps of other processes are not made for
#' noise with a mean.
#'
#' @inheritParams search_steerable
#' @noRd
can_steer <- function(control) {
  problem <- control$problem
  !control$facts$is_linear && problem$dims[["m"]] == 1 && length(path_parts(problem)) == 0 &&
    problem$forward$kind %in% c("brownian", "gbm", "ou", "custom") && !has_jumps(problem$forward)
}

#' A rough size of the driver's slope in Z beyond its linear part, without any fit
#'
#' Z is given the size that the spread of the payments suggests, in random directions.
#'
#' @inheritParams search_steerable
#' @return Number: the standard deviations by which that slope would move the paths.
#' @noRd
guess_z_slope <- function(control) {
  problem <- control$problem
  span <- diff(range(control$dates))
  times <- problem_start(problem) + span * (0:4) / 4
  rows <- min(max(2^14 %/% control$facts$width, 8), 256)
  d <- problem$dims[["d"]]
  guess <- function() {
    paths <- core_simulate_forward(problem$forward, times, rows, 1, 1L)$x
    y <- evaluate_terminal(problem, slice(paths, 5))
    driver <- function(z) evaluate_driver(problem, times[3], slice(paths, 3), y, z)
    flat <- driver(matrix(0, rows, d))
    size <- stats::sd(y + span * flat)
    z <- matrix(core_normals(rows * d, 1, 1), rows) * size / sqrt(span * d)
    span * mean(abs(driver(z) + driver(-z) - 2 * flat)) / size
  }
  max(quietly(unless_faulty(guess())), 0, na.rm = TRUE)
}

#' The control of the rounds that fit a guide for steering
#'
#' @inheritParams search_steerable
#' @noRd
steered_control <- function(control) {
  problem <- with_guide(control$problem, driver = control$problem$driver, rule = "tangent")
  steered <- fix_features(new_control(problem, control$method, control$settings))
  replace(steered, c("rule", "meter"), control[c("rule", "meter")])
}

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
  is_steep <- guess_z_slope(control) >= guide_tuning$steep_slope[2]
  # The work of a default solve shows which paths deserve the rest.
  if (is_steep) search_past_default(control) else search_stages(control)
}

#' The best of a plain search and, if its result is poor, of steered ones
#'
#' @inheritParams search_steerable
#' @inherit search_with_guide return
#' @noRd
compare_steering <- function(control) {
  slope <- guess_z_slope(control)
  best <- attempt_plain(control, slope)
  if (is_poor(best, 1) && slope > guide_tuning$steep_slope[1]) {
    state <- catch_failure(settle_steering(steered_control(control)))
    if (!rlang::is_condition(state)) best <- attempt_steered(best, state, control)
  }
  if (is.null(best$found)) rlang::cnd_signal(best$error)
  best$found
}

#' The best of a poor result and of the searches under a guide
#'
#' Any guide leaves the answer as it is, so one that has not settled is used all the same. Where
#' even its paths are too wild for the driver itself, the driver's tangent leaves a small error.
#'
#' @param best List from `attempt_search()`.
#' @param state List from `settle_steering()`.
#' @inheritParams search_steerable
#' @inherit attempt_search return
#' @noRd
attempt_steered <- function(best, state, control) {
  is_near <- state$strength == 1 && state$change < guide_tuning$settled_change[2]
  exact <- set_guide(state$control, rule = "exact")
  if (!is_near || is_tame(exact, state$plan)) {
    best <- better_search(best, attempt_search(search_steered(exact, state$plan), control))
    if (!is_near || !is_poor(best, 2)) {
      return(best)
    }
  }
  better_search(best, attempt_search(search_refined(state$control, state$plan), control))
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
    if (is_poor(pilot, 2)) {
      return(pilot)
    }
    control$rule$budget <- control$rule$budget + control$meter$spent()
  }
  attempt_search(search_stages(control), control)
}

#' Whether steered paths can carry the driver itself, as far as one cheap stage shows
#'
#' Finer grids cure a bias from the steps, but not rare paths that run wild.
#'
#' @inheritParams search_steered
#' @noRd
is_tame <- function(control, plan) {
  try_stage <- function() {
    plan <- guided_plan(plan, control)
    if (plan$n_steps > guide_tuning$most_steps) {
      return(FALSE)
    }
    estimate <- estimate_stage(tree_stage(control, plan), control)
    wildness <- 2 * (estimate$std_error + estimate$regression$size) / estimate$scale
    wildness < guide_tuning$poor_width[2]
  }
  isTRUE(catch_failure(try_stage()))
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
  fine <- estimate_stage(found$best, control)
  if (rlang::is_condition(stage)) {
    # That error is no larger than what the fresh paths had to correct in the trees' own Y0.
    return(c(found, list(iteration = abs(fine$y0 - drop(found$best$start$y)))))
  }
  change <- estimate_stage(stage, coarse)$y0 - fine$y0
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
#' @return List from `judge_search()`, or else of the `error`.
#' @noRd
attempt_search <- function(search, control) {
  found <- catch_failure(search)
  if (rlang::is_condition(found)) {
    return(list(error = found, doubt = Inf, is_enough = FALSE))
  }
  judge_search(found, control)
}

#' How good the result of a search is
#'
#' @param found List from `search_with_guide()`.
#' @inheritParams search_steerable
#' @return List of what was `found` and its `estimate`; the `width`, which is the half-width, or ten
#'   times that if it cannot be trusted; the `doubt`, which is that as a share of Y0; and whether it
#'   `is_enough` for the user's tolerance.
#' @noRd
judge_search <- function(found, control) {
  estimate <- estimate_search(found, control)
  is_unsound <- has_few_events(estimate) | estimate$uncorrected_share > 0.01
  width <- 10^is_unsound * estimate$half_width
  doubt <- min(max(width / pmax(estimate$scale, 1e-300)), .Machine$double.xmax, na.rm = TRUE)
  is_enough <- isTRUE(all(width <= (control$settings$tolerance %||% -1)))
  list(found = found, estimate = estimate, width = width, doubt = doubt, is_enough = is_enough)
}

#' Whether a result is worth another kind of paths
#'
#' @param attempt List from `attempt_search()`.
#' @param degree 1 for poor, or 2 for hopeless.
#' @noRd
is_poor <- function(attempt, degree) {
  !attempt$is_enough && attempt$doubt > guide_tuning$poor_width[degree]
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

#' Refit a guide for steering until it no longer changes, or its work is used up
#'
#' Unlike a coupled problem's guide, this one need not settle, so it is not chased at any cost.
#'
#' @param control List from `steered_control()`.
#' @inherit settle_guide return
#' @noRd
settle_steering <- function(control) {
  budget <- control$meter$spent() + tuning$settling_budget * control$rule$budget
  settle_guide(control, gentle_round, budget)
}

#' A round that raises the strength by one notch at most
#'
#' A guide that overshoots sends the next paths astray, and the rounds then swing to and fro.
#'
#' @inheritParams next_round
#' @inherit next_round return
#' @noRd
gentle_round <- function(state) {
  better <- next_round(state)
  most <- rev(c(1, guide_tuning$strengths[guide_tuning$strengths > state$strength]))[1]
  if (state$strength > 0 && isTRUE(better$strength > most)) {
    better$strength <- most
    better$control <- set_guide(better$control, strength = most)
  }
  better
}

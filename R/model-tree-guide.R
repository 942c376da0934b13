# Simulating under the current trees and refitting them. A guide is a frozen model that the forward
# process carries, and with it the core reads any problem as an ordinary, decoupled one. A coupled
# process needs a guide to move at all, and a driver that is steep in Z uses one to steer the paths.

# A shift is how far paths move from one guide to the next, as a share of their spread.
guide_tuning <- list(
  # The rounds that settle a guide are cheap, and past these limits it does not settle.
  first_steps = 16, most_steps = 256, most_rounds = 30,
  # A round turns on as much feedback as keeps its shift within this.
  trusted_shift = 0.8, strengths = 1.5^-(0:20), longest_stride = 4,
  # A guide has settled if the shift and the relative change in Y0 are below the first of these, or
  # below the second and fall no further.
  settled_change = c(0.05, 0.2),
  # Features are kept once the shift is below this.
  steady_shift = 0.3,
  # Steering is tried if the driver's slope in Z would move paths by the first of these many
  # standard deviations. Above the second it is tried with a tolerance too, and plain paths must
  # first show what they can do with `pilot_share` of the budget.
  steep_slope = c(0.5, 3), pilot_share = 0.25,
  # A result is poor if its half-width is above the first of these shares of Y0, and hopeless above
  # the second.
  poor_width = c(1e-3, 2e-2),
  # A default solve aims at this share of Y0, for the standard error and for what a guide leaves.
  # Each gets this many default budgets, in which a guide's own work is not counted. Above the width
  # `wide`, that work is large, and trees get few training paths.
  goal = 1e-4, budget = c(narrow = 2.5, wide = 0.6), wide = 30,
  # A guide is taken to leave this share of the change in Y0 from the last one, which had half its
  # steps and paths. At second order it would be from a third to all of it.
  left_share = 0.5,
  # A system is large above the first of these, and gets every coordinate up to the second.
  coordinate_range = c(4, 16),
  # Jitter moves a coordinate that has no noise by this share of its size, over the whole span.
  jitter = 0.1
)

#' Search for the best estimate, with a guide if the problem needs one
#'
#' @param control List from `new_control()`.
#' @return List from `search_stages()`. With a guide it also has the `control` that holds it, and
#'   the error left by the `iteration`, of length m.
#' @noRd
search_with_guide <- function(control) {
  if (is_coupled(control$problem$forward)) {
    return(search_coupled(control))
  }
  if (can_steer(control)) search_steerable(control) else search_stages(control)
}

#' A problem whose process carries the first guess, that Y is the terminal function
#'
#' @param problem List from `prepare_problem()`.
#' @param ... What the core reads for this use of a guide.
#' @noRd
with_guide <- function(problem, ...) {
  problem$forward$guide <- list(
    start = problem_start(problem), horizon = problem$horizon, m = problem$dims[["m"]],
    terminal = problem$terminal, features = problem[["features"]], n_features = problem$n_features,
    strength = 1, ...
  )
  problem
}

#' Change fields of the guide in a control
#'
#' @inheritParams search_with_guide
#' @param ... The new fields.
#' @noRd
set_guide <- function(control, ...) {
  fields <- list(...)
  control$problem$forward$guide[names(fields)] <- fields
  control
}

#' Give a guide's trees the coordinates as features, where their own choice would not serve
#'
#' A large system needs more features than they would choose. With one coordinate, a second feature
#' is nearly collinear with it, and past the paths their slopes no longer cancel.
#'
#' @inheritParams search_with_guide
#' @return `control`, perhaps with a model that has the `fixed_features`.
#' @noRd
fix_features <- function(control) {
  dims <- control$problem$dims
  limits <- guide_tuning$coordinate_range
  is_large_system <- min(dims[c("n", "m")]) > limits[1] && dims[["n"]] <= limits[2]
  if (is_large_system || (dims[["n"]] == 1 && is.null(control$problem[["features"]]))) {
    control$fixed_features <- call_core(core_coordinate_model(control$problem))
  }
  control
}

#' Refit a guide until it no longer changes
#'
#' The feedback is turned on in stages, so that no round strays far from the paths of the last.
#'
#' @inheritParams search_with_guide
#' @param advance Function like `next_round()`.
#' @param budget Number: the work that the solve may have spent before a round.
#' @return List of the `control` with the last guide, its `strength` and its `y0`, the last
#'   `change`, whether it `is_settled`, and the least `plan` for the next round.
#' @noRd
settle_guide <- function(control, advance = next_round, budget = Inf) {
  n_training <- min(control$rule$most_training, tuning$first_training)
  plan <- new_plan(guide_tuning$first_steps, n_training, numeric(), control[["fixed_features"]])
  control$guide_box <- guide_box(control, plan)
  state <- list(
    control = control, plan = plan, strength = 0, y0 = Inf, change = Inf, is_settled = FALSE
  )
  for (round in seq_len(guide_tuning$most_rounds)) {
    better <- tryCatch(advance(state), treebsde_error_diverged = function(cause) NULL)
    if (is.null(better)) state$plan$n_steps <- 2 * state$plan$n_steps else state <- better
    is_stuck <- state$plan$n_steps > guide_tuning$most_steps ||
      (is.null(better) && control$has_fixed_grid) || control$meter$spent() > budget
    if (state$is_settled || is_stuck) break
  }
  state
}

#' The starts from which guides are fitted
#'
#' Paths from one start can leave a shock behind them. A guide that has never seen its other side
#' then agrees with itself and is wrong. So in few dimensions they start wherever noise alone goes.
#'
#' @inheritParams guided_plan
#' @return Matrix, n x 2, or `NULL` for the start alone.
#' @noRd
guide_box <- function(control, plan) {
  unguided <- set_guide(control, strength = min(guide_tuning$strengths))
  moves <- if (is_narrow(control$problem)) unless_faulty(trial_paths(unguided, plan))
  if (!is.null(moves)) {
    start_state(control$problem) + t(apply(moves, 2, stats::quantile, c(0.02, 0.98), names = FALSE))
  }
}

#' Fit trees under a guide, and make them the next guide
#'
#' @param state List, as from `settle_guide()`.
#' @return The next such list, or `NULL` if the steps that it needs are too many.
#' @noRd
next_round <- function(state) {
  control <- state$control
  plan <- guided_plan(state$plan, control)
  if (plan$n_steps > guide_tuning$most_steps) {
    return(NULL)
  }
  model <- train_guide(control, plan)
  before <- trial_paths(control, plan)
  for (strength in next_strengths(state)) {
    guided <- set_guide(control, model = model, strength = strength)
    shift <- path_shift(before, guided, plan)
    if (shift <= guide_tuning$trusted_shift) break
  }
  start <- guide_start(control, model)
  change <- max(shift, abs(start$y0 - state$y0) / start$scale, na.rm = TRUE)
  has_stalled <- state$strength == 1 && change > 0.7 * state$change
  is_settled <- state$strength == 1 && change < guide_tuning$settled_change[1 + has_stalled]
  # The steps that an overshooting guide needed are not kept.
  least <- if (is_settled) plan else state$plan
  if (has_stalled && !is_settled) least <- finer_plan(least, control)
  least$earlier <- control[["fixed_features"]] %||% if (shift < guide_tuning$steady_shift) model
  list(
    control = guided, plan = least, strength = strength, y0 = start$y0, change = change,
    is_settled = is_settled
  )
}

#' The strengths of feedback that the next guide may have, from the highest
#'
#' @inheritParams next_round
#' @return Double vector. It has the present strength only while the guide is still changing.
#' @noRd
next_strengths <- function(state) {
  all <- guide_tuning$strengths
  if (state$strength == 0) {
    return(all)
  }
  now <- match(state$strength, all)
  is_ready <- state$change < guide_tuning$settled_change[2]
  all[max(now - guide_tuning$longest_stride, 1):max(now - is_ready, 1)]
}

#' What a model says of the start
#'
#' @inheritParams search_with_guide
#' @param model List from the core.
#' @return List of `y0` (length m) and its `scale` (number), which counts how far Y moves.
#' @noRd
guide_start <- function(control, model) {
  start <- call_core(core_model_tree_start(control$problem, model))
  moves <- sqrt(max(rowSums(matrix(start$z, length(start$y))^2)) * diff(range(control$dates)))
  list(y0 = drop(start$y), scale = max(abs(start$y), moves / 2, 1e-300))
}

#' A plan with twice the steps, and with more training paths unless those are dear or fixed
#'
#' @inheritParams guided_plan
#' @noRd
finer_plan <- function(plan, control) {
  if (!control$has_fixed_grid) plan$n_steps <- 2 * plan$n_steps
  is_dear <- control$facts$width > guide_tuning$wide && !chases_tolerance(control)
  if (!is_dear) plan$n_training <- min(2 * plan$n_training, control$rule$most_training)
  plan
}

#' A plan with the steps and the drift shift that a guided problem needs
#'
#' @param plan List from `new_plan()`.
#' @inheritParams search_with_guide
#' @noRd
guided_plan <- function(plan, control) {
  problem <- control$problem
  n_steps <- double_steps(plan$n_steps, control, function(n_steps) {
    n_steps > guide_tuning$most_steps || has_stable_paths(control, n_steps)
  })
  model <- problem$forward$guide[["model"]] %||% list(times = control$grid(n_steps))
  slopes <- call_core(core_measure_driver(problem, model, control$settings$seed))
  plan$n_steps <- steps_for_driver(slopes, n_steps, control)
  plan$drift_shift <- slopes$drift_shift
  plan
}

#' Fit the trees of a guide
#'
#' @inheritParams guided_plan
#' @noRd
train_guide <- function(control, plan) {
  control$problem$start_box <- control[["guide_box"]]
  model <- train_model(control, plan)
  control$meter$spend(training_work(control, plan, unit_costs(control, model)))
  # The drift shift belongs to the paths of the fit, which may have had more Brownian motions.
  model$tilt <- numeric()
  model
}

#' A few paths under a guide, always from the same noise
#'
#' @inheritParams guided_plan
#' @return Matrix, (paths x times) x n: the distances from the start.
#' @noRd
trial_paths <- function(control, plan) {
  forward <- control$problem$forward
  times <- control$grid(plan$n_steps)
  x <- call_core(core_simulate_forward(forward, times, 64L, control$settings$seed, 1L))$x
  sweep(matrix(x, ncol = forward$dim), 2, forward$x0)
}

#' How far a guide moves the paths, in the coordinate that it moves most
#'
#' @param before Matrix from `trial_paths()`.
#' @inheritParams guided_plan
#' @return Number, infinite if the paths blow up.
#' @noRd
path_shift <- function(before, control, plan) {
  after <- unless_faulty(trial_paths(control, plan)) %||% Inf
  sqrt(max(colMeans((after - before)^2) / pmax(colMeans(before^2), 1e-300)))
}

#' Estimate Y0 under a guide, as for any other problem
#'
#' @inheritParams guided_plan
#' @inherit search_with_guide return
#' @noRd
search_guided <- function(control, plan) {
  if (!chases_tolerance(control)) control$rule <- guided_rule(control, plan)
  plan <- least_plan(guided_plan(plan, control), control)
  best <- improve(stable_stage(control, plan), control, control$rule)
  check_step_length(best$slopes, best$model$times, control, is_final = TRUE)
  list(best = best, trees = best, plan = best$plan, control = control)
}

#' Whether a search goes on until the user's tolerance is met, which a trial does not
#'
#' @inheritParams search_with_guide
#' @noRd
chases_tolerance <- function(control) {
  !is.null(control$settings$tolerance) && is.infinite(control$rule$budget)
}

#' The stopping rule under a guide, without a tolerance
#'
#' @inheritParams guided_plan
#' @noRd
guided_rule <- function(control, plan) {
  rule <- control$rule
  rule$budget <- control$meter$spent() + guided_budget(control)
  rule$goal <- function(estimate) {
    pmax(control$rule$goal(estimate), guide_tuning$goal * estimate$scale)
  }
  # Where fits are dear, the work is better spent on steps.
  if (control$facts$width > guide_tuning$wide && is.null(control[["fixed_features"]])) {
    rule$least_training <- min(rule$least_training, plan$n_training)
  }
  rule
}

#' The work that refining a guide may take, and the estimate under it as well
#'
#' @inheritParams guided_plan
#' @param budget Number, the budget without a guide.
#' @noRd
guided_budget <- function(control, budget = control$rule$budget) {
  budget * guide_tuning$budget[[1 + (control$facts$width > guide_tuning$wide)]]
}

# A stage is one way to estimate Y0, with the sums that it has gathered on fresh paths: a fitted
# model, or the direct estimate of a linear problem.

#' A stage with its first sample
#'
#' @param control List from `new_control()`.
#' @param plan List from `new_plan()`.
#' @param fit List that the core's estimator reads, with its `levels`.
#' @param centre Double vector of length m, from which the core measures values.
#' @param path_work Number.
#' @param ... The `model`, `start`, `waiting`, `slopes`, `costs`, `branches` and `training_seconds`
#'   of trees.
#' @return List. `counts` has the paths of each scramble, and `sums` a column for each.
#' @noRd
new_stage <- function(control, plan, fit, centre, path_work, ...) {
  check_path_work(control, path_work)
  fit$linear_part <- plan$linear_part
  stage <- list(
    plan = plan, fit = fit, centre = centre, path_work = path_work,
    counts = numeric(min(tuning$n_scrambles, control$rule$most_paths)), sums = 0, path_seconds = 0,
    ...
  )
  n_paths <- min(tuning$first_paths, max(32 * control$facts$block_size, 1024))
  sample_paths(stage, control, min(n_paths, control$rule$most_paths))
}

#' Fit a model, and take a first sample of its value and its biases
#'
#' @inheritParams new_stage
#' @noRd
tree_stage <- function(control, plan) {
  problem <- control$problem
  started <- clock()
  model <- train_model(control, plan)
  slopes <- call_core(core_measure_driver(problem, model, control$settings$seed))
  costs <- unit_costs(control, model)
  control$meter$spend(training_work(control, plan, costs))
  is_first_order <- control$is_first_order || loses_order_in_z(control, slopes)
  levels <- grid_levels(control$dates, model$times, is_first_order, control$facts$is_american)
  start <- call_core(core_model_tree_start(problem, model))
  waiting <- waiting_problem(control, model)
  stage <- new_stage(
    control, plan, list(model = model, levels = levels), waiting$y %||% drop(start$y),
    length(model$steps) * costs$sweep_step,
    model = model, start = start, waiting = waiting, slopes = slopes, costs = costs,
    branches = new_branches(model, control), training_seconds = clock() - started
  )
  if (control$facts$is_linear) stage else branch_paths(stage, control, 1)
}

#' Whether the driver reads a Z that is only of first order, as Z is without a closed form for X
#'
#' A boundary makes every other process first order anyway, and jumps leave Z biased near it.
#'
#' @inheritParams new_stage
#' @param slopes List from `core_measure_driver()`.
#' @noRd
loses_order_in_z <- function(control, slopes) {
  has_closed_form <- control$facts$order == "closed form" ||
    (control$facts$has_boundary && !has_jumps(control$problem$forward))
  !has_closed_form && slopes$z_steepness * diff(range(control$dates)) > 1e-4
}

#' Fit the trees
#'
#' @inheritParams new_stage
#' @noRd
train_model <- function(control, plan) {
  check_training_memory(control, plan)
  settings <- control$settings
  max_leaves <- control$method$max_leaves %||%
    min(ceiling(sqrt(plan$n_training) / 3), tuning$most_leaves)
  call_core(core_model_tree_train(
    control$problem, control$grid(plan$n_steps), plan$drift_shift, plan$n_training,
    control$block_size, max_leaves, plan$earlier %||% list(), settings$seed, settings$n_threads
  ))
}

#' Bring a stage's fresh paths up to a count
#'
#' @param stage List from `new_stage()`.
#' @param control List from `new_control()`.
#' @param n_paths Count, which the scrambles share evenly.
#' @noRd
sample_paths <- function(stage, control, n_paths) {
  started <- clock()
  n_added <- n_paths - sum(stage$counts)
  n_scrambles <- length(stage$counts)
  wanted <- n_paths %/% n_scrambles + (seq_len(n_scrambles) <= n_paths %% n_scrambles)
  work <- tuning$round_work * if (control$settings$distributed) 16 else 1
  per_round <- control$block_size * ceiling(
    work / (stage$path_work * n_scrambles * control$block_size)
  )
  while (any(stage$counts < wanted)) {
    ends <- pmin(wanted, stage$counts + per_round)
    ranges <- cut_ranges(stage$counts, ends, control)
    sums <- map_tasks(
      seq_len(nrow(ranges)), estimate_tasks,
      problem = stage_problem(stage, control), fit = stage$fit, ranges = ranges,
      size = control$block_size, seed = control$settings$seed, settings = control$settings
    )
    stage$sums <- stage$sums + sums %*% outer(ranges[, "scramble"], seq_len(n_scrambles), "==")
    control$meter$spend(sum(ranges[, "size"]) * stage$path_work)
    stage$counts <- ends
  }
  stage$path_seconds <- (clock() - started) / n_added
  stage
}

#' Cut the next points of each scramble into tasks of whole blocks
#'
#' @param firsts,ends Double vectors, one element a scramble.
#' @inheritParams sample_paths
#' @return Matrix with one row a task: its `scramble`, `first` point and `size`.
#' @noRd
cut_ranges <- function(firsts, ends, control) {
  # Each task returns sums as wide as Z, which limits their number.
  most_parts <- min(max(2^15 %/% control$facts$width, 1), 16)
  size <- control$block_size * ceiling(max(ends - firsts) / control$block_size / most_parts)
  n_parts <- ceiling((ends - firsts) / size)
  scramble <- rep(seq_along(firsts), n_parts)
  first <- firsts[scramble] + size * (sequence(n_parts) - 1)
  cbind(scramble = scramble, first = first, size = pmin(size, ends[scramble] - first))
}

#' Draw the paths of some tasks, here or on a worker
#'
#' @param tasks Integer vector of rows of `ranges`.
#' @param problem List of class `fbsde_problem`.
#' @param fit List, as in a stage.
#' @param ranges Matrix from `cut_ranges()`.
#' @param size Count of paths that are swept together.
#' @param seed,n_threads Whole numbers.
#' @return Matrix with a column of named sums for each task.
#' @noRd
estimate_tasks <- function(tasks, problem, fit, ranges, size, seed, n_threads) {
  estimate <- if (is.null(fit$model)) core_direct_estimate else core_tree_estimate
  call_core(estimate(problem, fit, ranges[tasks, , drop = FALSE], size, seed, n_threads))
}

# What stays fixed during a model-tree solve, and what its parts cost. Work is counted in rough
# nanoseconds of one core, from sizes alone, so that decisions never depend on the machine.

#' Gather what every stage of a solve needs
#'
#' @param problem List of class `fbsde_problem`.
#' @param method List from `method_model_tree()`.
#' @param settings List from `solve_settings()`.
#' @param .envir Environment of the function whose end closes the progress bar.
#' @noRd
new_job <- function(problem, method, settings, .envir = parent.frame()) {
  dims <- problem$dims
  width <- max(dims[["n"]], dims[["m"]] * dims[["d"]])
  order <- c("first", "second", "second", "exact")[call_core(core_step_order(problem)) + 1]
  is_first_order <- order == "first" || is_american(problem)
  is_default <- is.null(settings$tolerance) && is.null(settings$n_paths)
  block_size <- core_model_tree_block_size(problem)
  spent <- 0
  bar <- progress_start("Solving", NA, .envir = .envir)
  list(
    problem = problem, method = method, settings = settings, width = width, order = order,
    is_first_order = is_first_order, is_default = is_default,
    has_fixed_paths = is.null(settings$tolerance) && !is_default,
    has_fixed_grid = !is.null(settings$n_steps %||% settings$times),
    block_size = block_size, sweep_size = sweep_size(problem, block_size),
    max_tasks = min(max(2^19 %/% width, 32), 256),
    budget = if (is_default) default_budget(width) else Inf,
    grid = grid_maker(problem, settings, is_first_order),
    spend = function(work) {
      spent <<- spent + work
      progress_step(bar, work / 1e6)
    },
    spent = function() spent,
    is_late = function(seconds = 0) clock() + seconds >= settings$deadline
  )
}

#' How many paths are swept together
#'
#' A call into R has a fixed cost, which is worth more to spread than the cache is to keep.
#'
#' @param problem List of class `fbsde_problem`.
#' @param block_size Count of paths whose work stays in the cache.
#' @noRd
sweep_size <- function(problem, block_size) {
  calls_r_each_step <- is_callback(problem$driver) || problem$forward$kind == "custom"
  if (calls_r_each_step) min(4 * block_size, 1024) else block_size
}

#' The standard error that a solve without a tolerance aims for, as a share of Y0
#'
#' @param width Number: the larger of n and m d.
#' @noRd
default_goal <- function(width) {
  1.5e-4 * max(width / 100, 1)^0.18
}

#' The work that a solve without a tolerance may do
#'
#' @param width Number: the larger of n and m d.
#' @noRd
default_budget <- function(width) {
  if (width <= 100) 1.5e9 * max(width / 10, 1)^0.6 else 6e9 * (width / 100)^0.4
}

#' The work of one fresh path
#'
#' @param job List from `new_job()`.
#' @param model List from the core.
#' @noRd
path_work <- function(job, model) {
  problem <- job$problem
  k <- vapply(model$steps, `[[`, 0L, "n_features")
  step <- core_model_tree_step_work(k, job$width, problem$dims[["m"]]) +
    job$width * (k + 2) * mixing_work(problem$forward)
  n_sweeps <- switch(job$order,
    exact = 1,
    second = 1.6,
    first = 1.8
  )
  sum(step) * n_sweeps * if (is.null(problem$obstacle)) 1 else 1.25
}

#' The work, for each coordinate, of multiplying by the diffusion matrix
#'
#' @param forward List of class `fbsde_sde`.
#' @noRd
mixing_work <- function(forward) {
  if (is.matrix(forward$correlation)) {
    0.05 * forward$dim
  } else if (identical(forward$noise, "full")) {
    0.6 * forward$noise_dim
  } else {
    0
  }
}

#' The work of fitting a model, judged from a stage at hand
#'
#' @param job List from `new_job()`.
#' @param stage List from `new_stage()`.
#' @param plan List of `n_steps` and `n_training`.
#' @noRd
training_work <- function(job, stage, plan) {
  n_steps <- length(job$grid(plan$n_steps)) - 1
  k <- length(stage$model$features)
  tree <- 120 + 12 * (2 * k^2 + 4 * k + 1)
  step <- 1.6 * stage$path_work / length(stage$model$steps) + tree
  selects <- job$problem$dims[["n"]] > 1 && is.null(plan$earlier)
  selection <- min(plan$n_training / 2, 4096) * (4e4 + 400 * job$width)
  plan$n_training * n_steps * step + selects * selection
}

#' The work of one round of branching
#'
#' @inheritParams training_work
#' @noRd
branching_work <- function(job, stage) {
  min(length(stage$model$steps), 16) * job$block_size * stage$path_work * 0.7
}

#' The memory needed to fit a model
#'
#' @inheritParams training_work
#' @return Number of bytes.
#' @noRd
training_bytes <- function(job, plan) {
  n_times <- length(job$grid(plan$n_steps))
  held <- if (job$order == "exact") 4 else 2 * n_times + 2
  # Each thread holds every time of a branching block, and the model has a tree for each.
  per_time <- job$width * (3 * job$sweep_size * job$settings$n_threads + 6) + 2e4
  8 * (plan$n_training * (held * job$width + 50) + n_times * per_time)
}

#' Refuse a number of paths that one machine would not get through
#'
#' @inheritParams training_work
#' @noRd
check_work <- function(job, stage) {
  settings <- job$settings
  days <- (settings$n_paths %||% 0) * stage$path_work / 864e11
  if (days > 7 && !settings$distributed && is.infinite(settings$deadline)) {
    raise_error(c(
      "{.arg n_paths} is too large: the paths would take about {round(days)} days of one core.",
      i = "Use fewer paths, or set a {.arg tolerance} and let the method choose."
    ), "size")
  }
}

#' How many fresh paths a new stage takes before anything is decided
#'
#' @inheritParams training_work
#' @noRd
first_sample_size <- function(job, plan) {
  size <- min(max(32 * job$block_size, 1024), 4096, plan$n_training)
  if (job$has_fixed_paths) min(size, job$settings$n_paths) else size
}

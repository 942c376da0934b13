# The work and memory of a plan, from the core's costs for one path.

#' The core's costs for a model
#'
#' @param control List from `new_control()`.
#' @param model List from the core, or `NULL` for a model with one feature.
#' @return List of numbers, the fields of `Cost` in cost.h.
#' @noRd
unit_costs <- function(control, model = NULL) {
  call_core(core_model_tree_cost(control$problem, model %||% list()))
}

#' The work of fitting a model
#'
#' @inheritParams unit_costs
#' @param plan List from `new_plan()`.
#' @param costs List from `unit_costs()`.
#' @noRd
training_work <- function(control, plan, costs) {
  n_selecting <- if (is.null(plan$earlier)) min(plan$n_training / 2, 4096) else 0
  n_steps <- length(control$grid(plan$n_steps)) - 1
  plan$n_training * n_steps * costs$training_step + n_selecting * costs$selection
}

#' The bytes needed to fit a model and to sweep paths through it
#'
#' @inheritParams training_work
#' @param n_threads Count. Decisions use the default, so that they do not depend on the machine.
#' @noRd
training_bytes <- function(control, plan, n_threads = 2) {
  width <- control$facts$width
  n_times <- length(control$grid(plan$n_steps))
  n_jumps <- control$facts$n_jumps
  held <- if (control$facts$order == "closed form" && n_jumps == 0) 4 else 2 * n_times + 2
  # Each thread holds every time of a branching block, and the model has a tree for each.
  per_time <- width * (3 * control$block_size * n_threads + 6) + 2e4
  8 * (plan$n_training * (held * width + 50 + 8 * n_jumps) + n_times * per_time)
}

#' Refuse a model that the memory cannot hold
#'
#' @inheritParams training_work
#' @noRd
check_training_memory <- function(control, plan) {
  dims <- control$problem$dims
  check_memory(
    8 * dims[["m"]]^2 * (dims[["d"]] + 1), "Measuring the driver's slopes",
    "Value fewer components of Y at once."
  )
  check_memory(
    training_bytes(control, plan, control$settings$n_threads), "Fitting the trees",
    "Use fewer steps, dimensions, training paths or threads."
  )
}

#' Whether no machine could do some work within the time limit
#'
#' @inheritParams training_work
#' @param work Number.
#' @noRd
is_hopeless <- function(control, work) {
  seconds <- work / tuning$fastest_work / control$settings$n_threads
  clock() + seconds > control$settings$cutoff
}

#' Refuse a number of paths that one machine would not get through
#'
#' @inheritParams training_work
#' @param path_work Number, the work of one path.
#' @noRd
check_path_work <- function(control, path_work) {
  settings <- control$settings
  days <- control$rule$least_paths * path_work / 864e11
  if (days > tuning$most_days && !settings$distributed && is.infinite(settings$deadline)) {
    raise_error(c(
      "{.arg n_paths} is too large: the paths would take about {round(days)} days of one core.",
      i = "Use fewer paths, or set a {.arg tolerance} and let the method choose."
    ), "size")
  }
}

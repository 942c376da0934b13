# The direct estimate: with a linear driver and no choice, Y0 is a mean of discounted payments.

#' The first direct stage, or `NULL` if the problem needs a model
#'
#' @param control List from `new_control()`.
#' @param plan List from `first_plan()`.
#' @noRd
first_direct_stage <- function(control, plan) {
  problem <- control$problem
  times <- control$grid(plan$n_steps)
  if (!call_core(core_can_estimate_directly(problem, times, plan$drift_shift))) {
    return(NULL)
  }
  m <- problem$dims[["m"]]
  pilot <- direct_stage(control, plan, list(centre = numeric(m), direction = numeric()))
  guess <- list(centre = estimate_stage(pilot, control)$y0, direction = numeric())
  stage <- direct_stage(control, plan, guess)
  if (problem$dims[["d"]] == 1) {
    return(stage)
  }
  # Sobol points do best along their first coordinate, unless the payoff singles out the others.
  guess$direction <- matrix(rowSums(sums_of(stage, "z")), m)[1, ]
  aligned <- direct_stage(control, plan, guess)
  if (noise_cost(aligned, control) < noise_cost(stage, control) / 2) aligned else stage
}

#' A direct stage with its first sample
#'
#' @inheritParams first_direct_stage
#' @param guess List with the `centre` (length m) and the `direction` (length d, or empty) of
#'   `DirectPlan` in the core.
#' @noRd
direct_stage <- function(control, plan, guess) {
  if (has_exact_paths(control)) {
    times <- fixed_dates(control$problem, control$facts$event_dates, has_breaks = FALSE)
    levels <- list(new_level(seq_along(times), 1, 0))
  } else {
    multiple <- 2 + 2 * control$is_first_order
    times <- grid_maker(control$dates, control$settings, multiple, is_graded = FALSE)(plan$n_steps)
    levels <- grid_levels(control$dates, times, control$is_first_order)
  }
  fit <- c(
    list(times = times, levels = levels, drift_shift = plan$drift_shift),
    guess[c("centre", "direction")]
  )
  costs <- unit_costs(control)
  n_steps <- lengths(lapply(levels, `[[`, "nodes")) - 1
  path_work <- sum(costs$direct_path + n_steps * costs$direct_step)
  new_stage(control, plan, fit, fit$centre, path_work)
}

#' A direct stage with more steps, or `NULL` if none is both wanted and within reach
#'
#' @inheritParams add_paths
#' @noRd
refine_direct <- function(stage, needs, control, rule) {
  if (has_exact_paths(control) || needs$step_factor == 1) {
    return(NULL)
  }
  # The new stage must catch up with this one's paths, or have noise well below this one's bias.
  estimate <- needs$estimate
  share <- min(max((2 * estimate$std_error / pmax(estimate$time_step$least, 1e-300))^2), 1)
  n_paths <- max(share * sum(stage$counts), min(sum(stage$counts), tuning$first_paths))
  is_affordable <- function(plan) {
    n_alike <- n_paths * plan$n_steps / count_steps(stage)
    n_alike * stage$path_work <= tuning$model_share * (rule$budget - control$meter$spent()) &&
      control$meter$has_time(n_alike * stage$path_seconds)
  }
  plans <- lapply(list(c(needs$step_factor, 1), c(2, 1)), larger_plan, stage, control)
  plan <- Find(is_affordable, Filter(Negate(is.null), plans))
  if (!is.null(plan)) direct_stage(control, plan, stage$fit)
}

#' Whether the direct estimate has no error from its time steps
#'
#' @inheritParams first_direct_stage
#' @noRd
has_exact_paths <- function(control) {
  control$facts$order %in% c("exact", "closed form") && !control$facts$driver_reads_x &&
    !control$facts$has_boundary
}

#' Whether a stage is a direct one
#'
#' @param stage List from `new_stage()`.
#' @noRd
is_direct <- function(stage) {
  is.null(stage[["model"]])
}

#' Whether a direct stage gives Z0 as well
#'
#' @inheritParams is_direct
#' @inheritParams first_direct_stage
#' @noRd
has_direct_z0 <- function(stage, control) {
  control$facts$order == "closed form" && has_exact_paths(control) &&
    length(stage$fit$times) == 2 && length(control$facts$event_dates) == 0
}

# How many steps are enough for the gaps between grids to mean anything: the forward paths must hold
# together, and the driver must change little in a step.

#' Double a number of steps until it is enough, unless the user fixed the grid
#'
#' @param n_steps Count.
#' @param control List from `new_control()`.
#' @param is_enough Function from a count to a flag.
#' @noRd
double_steps <- function(n_steps, control, is_enough) {
  while (!control$has_fixed_grid && n_steps < tuning$most_steps && !is_enough(n_steps)) {
    n_steps <- 2 * n_steps
  }
  n_steps
}

#' Whether the forward paths hold together on the grid that a plan's own is compared with
#'
#' Euler's steps blow up if they are too long. Steps of second order do not, but grids far longer
#' than the time in which a coordinate reverts can agree and be wrong.
#'
#' @inheritParams double_steps
#' @noRd
has_stable_paths <- function(control, n_steps) {
  problem <- control$problem
  switch(control$facts$order,
    first = tryCatch(
      call_core(core_coarsening_gap(problem, control$grid(n_steps / 2), control$settings$seed)) <
        tuning$unstable_gap,
      treebsde_error_diverged = function(cause) FALSE
    ),
    second = count_reversions(problem) <= tuning$most_reversions * n_steps / 2,
    TRUE
  )
}

#' The span, over the shortest time in which the drift at the start pulls a coordinate back
#'
#' @param problem List of class `fbsde_problem`.
#' @noRd
count_reversions <- function(problem) {
  forward <- problem$forward
  if (forward$dim > tuning$widest_refined) {
    return(0)
  }
  bumps <- 1e-4 * (abs(forward$x0) + (forward$x0 == 0))
  states <- rbind(forward$x0, t(forward$x0 + diag(bumps, forward$dim)))
  drift <- evaluate_drift(forward, problem_start(problem), states)
  problem_span(problem) * max((drift[1, ] - diag(drift[-1, , drop = FALSE])) / bumps, 0)
}

#' The fewest steps, by doubling, on which the driver changes Y and Z only a little in each
#'
#' @param slopes List of `stiffness` and `z_steepness`, from the core.
#' @inheritParams double_steps
#' @noRd
steps_for_driver <- function(slopes, n_steps, control) {
  rate <- max(slopes$stiffness * if (control$is_first_order) 3 else 2, 3 * slopes$z_steepness)
  double_steps(n_steps, control, function(n_steps) rate * max(diff(control$grid(n_steps))) <= 1)
}

#' Stop if the scheme is unstable on a grid, and no finer one is to be had
#'
#' @inheritParams steps_for_driver
#' @param times Increasing double vector.
#' @param is_final Flag: whether the grid is the last that will be tried.
#' @noRd
check_step_length <- function(slopes, times, control, is_final = control$has_fixed_grid) {
  excess <- slopes$stiffness * max(diff(times)) / 2
  if (is_final && excess > 1) {
    raise_error(c(
      "The steps are too long for {.arg driver}, whose slope in {.var y} reaches
       {signif(slopes$stiffness, 2)}.",
      i = "Set {.arg n_steps} to {signif(4 * excess * (length(times) - 1), 2)} or more. If the slope
           grows with the steps, the solution blows up before the start."
    ), "diverged")
  }
}

# Solving with a forward process that reads Y and Z.

#' A problem as the default method starts on it: if it is coupled, with a first guide
#'
#' @param problem List from `prepare_problem()`.
#' @param settings List from `solve_settings()`.
#' @noRd
with_first_guide <- function(problem, settings) {
  if (!is_coupled(problem$forward)) {
    return(problem)
  }
  parts <- c(path_parts(problem), if (settings$distributed) "distributed")
  if (length(parts) > 0) refuse_coupled(paste0("`", parts[1], "`"))
  with_breaks(prepare_coupled(problem))
}

#' The parts of a problem that act on the paths, beyond its equation
#'
#' @param problem List of class `fbsde_problem`.
#' @return Character vector of names of arguments.
#' @noRd
path_parts <- function(problem) {
  parts <- c(contract_fields, "start_box")
  c(
    unlist(lapply(problem[["events"]], `[[`, "role")),
    parts[vapply(parts, function(part) length(problem[[part]]) > 0, NA)],
    if (has_memory(problem$forward)) "memory"
  )
}

#' Search on a coupled problem
#'
#' @param control List from `new_control()`, with a first guide.
#' @inherit search_with_guide return
#' @noRd
search_coupled <- function(control) {
  control <- choose_grading(fix_features(control), 2 * guide_tuning$first_steps)
  control <- set_jitter(control, choose_jitter(control))
  state <- settle_guide(control)
  # A driver that is steep in Z can blow up on the trees' own noise, which the guide's Z has not.
  if (!state$is_settled && "z" %in% problem_callbacks(control$problem)$driver$reads) {
    state <- settle_guide(set_guide(control, rule = "tangent"), gentle_round)
  }
  if (!state$is_settled) refuse_unsettled(state)
  search_refined(choose_grading(state$control, state$plan$n_steps), state$plan)
}

#' Take equal steps if the paths are more accurate on them than on steps that shrink
#'
#' @inheritParams search_coupled
#' @param n_steps Count.
#' @return `control`, perhaps with another `grid`.
#' @noRd
choose_grading <- function(control, n_steps) {
  grids <- lapply(c(TRUE, FALSE), function(is_graded) {
    grid_maker(control$dates, control$settings, 4, is_graded)
  })
  gaps <- vapply(grids, function(grid) {
    times <- grid(n_steps)
    unless_faulty(core_coarsening_gap(control$problem, times, control$settings$seed)) %||% Inf
  }, 0)
  control$grid <- grids[[which.min(gaps)]]
  control
}

#' The volatility to add to each coordinate in which noise does not reveal the slope of Y
#'
#' @inheritParams search_coupled
#' @return Double vector of length n, or `NULL` if there is no such coordinate.
#' @noRd
choose_jitter <- function(control) {
  forward <- control$problem$forward
  span <- diff(range(control$dates))
  times <- problem_start(control$problem) + span * (0:16) / 256
  x <- call_core(core_simulate_forward(forward, times, 2L, 1, 1L))$x
  b <- evaluate_diffusion(forward, times[17], slice(x, 17))
  is_quiet <- rowSums(colSums(b^2)) == 0
  if (sum(!is_quiet) > forward$noise_dim) is_quiet[] <- TRUE
  sizes <- pmax(abs(forward$x0), 4 * colMeans(abs(sweep(slice(x, 17), 2, forward$x0))))
  sizes[sizes == 0] <- 1
  if (any(is_quiet)) unname(guide_tuning$jitter * is_quiet * sizes / sqrt(span))
}

#' Stop because the paths and the trees do not come to agree
#'
#' @param state List from `settle_guide()`.
#' @noRd
refuse_unsettled <- function(state) {
  raise_error(c(
    "The method could not make the paths and the trees of this coupled equation agree.",
    x = if (state$strength < 1) {
      "The paths or the trees blew up at {signif(100 * state$strength, 2)}% of its feedback."
    } else {
      "The last refit still changed the paths or Y0 by {signif(100 * state$change, 2)}%."
    },
    i = if (state$control$has_fixed_grid) "Raise {.arg n_steps}, or leave it out.",
    i = "Either the trees cannot follow the feedback, or Y grows without bound before the start.
         Solves with a shorter {.arg horizon} show which."
  ), c("unsettled", "diverged"))
}

# The guide of a forward process that reads Y and Z.

#' A problem that the core can simulate: if it is coupled, with the first guess of a guide
#'
#' @inheritParams new_task
#' @noRd
with_first_guide <- function(problem, settings) {
  if (!is_coupled(problem$forward)) {
    return(problem)
  }
  parts <- c(path_parts(problem), if (settings$distributed) "distributed")
  if (length(parts) > 0) refuse_coupled(paste0("`", parts[1], "`"))
  with_breaks(prepare_coupled(problem))
}

#' A plan with a guide that has settled
#'
#' @param task List from `new_task()`.
#' @noRd
coupling_guide <- function(task) {
  plan <- guide_plan(task)
  plan <- with_dates(plan, plan$dates, is_graded = FALSE)
  plan <- set_jitter(plan, choose_jitter(plan$problem))
  state <- settle_guide(plan)
  # A driver that is steep in Z can blow up on the trees' own noise, which the guide's Z has not.
  if (!state$is_settled && "z" %in% problem_callbacks(plan$problem)$driver$reads) {
    state <- settle_guide(set_guide(plan, rule = "tangent"), stride = 1)
  }
  if (!state$is_settled) refuse_unsettled(state)
  state$plan
}

#' The parts of a problem that act on the paths, beyond its equation
#'
#' @param problem List from `prepare_problem()`.
#' @return Character vector of names of arguments.
#' @noRd
path_parts <- function(problem) {
  names <- vapply(contract_parts(problem), `[[`, "", "name")
  c(unique(sub("[[].*", "", names)), if (has_memory(problem$forward)) "memory")
}

#' The volatility to add to each coordinate in which noise does not reveal the slope of Y
#'
#' It moves the coordinate by a tenth of its size over the whole span.
#'
#' @param problem Problem, with a guide.
#' @return Double vector of length n, or `NULL` if there is no such coordinate.
#' @noRd
choose_jitter <- function(problem) {
  forward <- problem$forward
  span <- problem_span(problem)
  times <- problem_start(problem) + span * (0:16) / 256
  x <- call_core(core_simulate_forward(forward, times, 2L, 1, 1L))$x
  b <- evaluate_diffusion(forward, times[17], slice(x, 17))
  is_quiet <- rowSums(colSums(b^2)) == 0
  if (sum(!is_quiet) > forward$noise_dim) is_quiet[] <- TRUE
  sizes <- pmax(abs(forward$x0), 4 * colMeans(abs(sweep(slice(x, 17), 2, forward$x0))))
  sizes[sizes == 0] <- 1
  if (any(is_quiet)) unname(0.1 * is_quiet * sizes / sqrt(span))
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
    i = if (state$plan$task$has_fixed_grid) "Raise {.arg n_steps}, or leave it out.",
    i = "Either the trees cannot follow the feedback, or Y grows without bound before the start.
         Solves with a shorter {.arg horizon} show which."
  ), c("unsettled", "diverged"))
}

# A contract, followed forward along paths.

#' Apply the events of one time to paths
#'
#' @param problem A valid problem.
#' @param t Number.
#' @param x Matrix, paths x n: the states before the events.
#' @param y The value of going on after the events, on which each side chooses: a paths x m matrix,
#'   or a function that gives one from the states after the events. With `NULL` nobody exercises.
#' @return List of `x` (the states after the events), `paid` (paths x m, to the holder), and the
#'   logical vectors `ended` and `exercise`.
#' @noRd
settle_paths <- function(problem, t, x, y = NULL) {
  settle <- function(y) {
    settled <- call_core(core_settle_paths(problem, t, x, y))
    dimnames(settled$x) <- dimnames(x)
    settled
  }
  if (is.null(y)) {
    return(settle(matrix(0, 0, 0)))
  }
  if (has_several_rights(problem)) {
    raise_error(
      "Paths cannot be followed through an {.fn event_exercise} with several rights.", "unsupported"
    )
  }
  if (is.function(y)) y <- y(settle(matrix(0, 0, 0))$x)
  settle(matrix(as.double(y), nrow(x)))
}

#' Simulate a problem that has events, a boundary or memory
#'
#' @param problem A valid problem.
#' @inheritParams simulate.fbsde_sde
#' @inherit simulate.fbsde_sde return
#' @noRd
simulate_contract <- function(problem, nsim, seed, n_steps, times, n_threads) {
  nsim <- check_count(nsim, "nsim")
  n_steps <- check_count(n_steps, "n_steps", max = 1e7, allow_null = TRUE)
  start <- problem_start(problem)
  times <- times %||% seq(start, problem$horizon, length.out = n_steps + 1)
  times <- as_grid(times, problem$horizon, n_steps, start)
  check_memory(
    8 * nsim * length(times) * sum(problem$dims * c(2, 1, 1)), "Keeping these paths",
    "Lower `nsim` or `n_steps`."
  )
  # A boundary's chance of survival is only close over a short step.
  close <- if (length(problem[["boundary"]]) > 0) seq(start, problem$horizon, length.out = 51)
  all_times <- grid_with_dates(grid_with_dates(times, event_times(problem)), close)
  n_threads <- resolve_threads(n_threads)
  seed <- resolve_seed(seed)
  probe_problem(problem)
  problem <- translate_problem(with_one_layer(problem))
  paths <- keep_random_state(call_core(
    core_simulate_contract(problem, all_times, all_times %in% times, nsim, seed, n_threads)
  ))
  paths <- Filter(Negate(is.null), paths)
  for (name in intersect(c("x", "x_before"), names(paths))) {
    dimnames(paths[[name]]) <- list(NULL, NULL, problem$forward$state_names)
  }
  if (problem$dims[["m"]] == 1) dim(paths$paid) <- dim(paths$paid)[1:2]
  c(list(times = times), paths)
}

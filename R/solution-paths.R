# Fresh paths of a solution's problem, and what its contract does along them.

#' Simulate a solution's problem, stepping onto every break
#'
#' @param fit List of class `fbsde_solution`.
#' @param nsim Count.
#' @param seed Whole number or `NULL`.
#' @param times Increasing double vector from the start to the horizon.
#' @return List as from `simulate()` on the problem, for `times` alone.
#' @noRd
simulate_at <- function(fit, nsim, seed, times) {
  problem <- fit$problem
  problem$breaks <- fit[["breaks"]] %||% problem[["breaks"]]
  grid <- grid_with_dates(times, problem[["breaks"]])
  paths <- simulate(problem, nsim = nsim, seed = seed, times = grid)
  if (length(grid) == length(times)) {
    return(paths)
  }
  for (name in intersect(c("x", "x_before"), names(paths))) {
    paths[[name]] <- paths[[name]][, match(times, grid), , drop = FALSE]
  }
  paths$dw <- add_over_times(paths$dw, findInterval(grid[-length(grid)], times))
  if (!is.null(paths[["paid"]])) {
    paths$paid <- add_over_times(paths$paid, findInterval(grid, times, left.open = TRUE))
  }
  replace(paths, "times", list(times))
}

#' Add up an array over groups of its times
#'
#' @param values Array whose second dimension is the time.
#' @param groups Rising whole numbers, one for each time.
#' @noRd
add_over_times <- function(values, groups) {
  swap <- replace(seq_along(dim(values)), 1:2, 2:1)
  sums <- rowsum(matrix(aperm(values, swap), length(groups)), groups)
  aperm(array(sums, c(nrow(sums), dim(values)[-2])), swap)
}

#' The seed of one block of paths. Seeds this far apart share no block with a neighbouring seed's.
#'
#' @param seed Whole number.
#' @param block Count.
#' @noRd
block_seed <- function(seed, block) {
  seed - (block - 1) * 2^32 * if (seed < 0) -1 else 1
}

#' One time of an array of paths
#'
#' @param paths Array, paths x times x k.
#' @param i Index of the time.
#' @return Matrix, paths x k.
#' @noRd
slice <- function(paths, i) {
  matrix(paths[, i, ], nrow(paths), dimnames = list(NULL, dimnames(paths)[[3]]))
}

#' The states just before one time's events, at which a solution is read
#'
#' @param paths List from `simulate_at()`.
#' @param i Index of the time.
#' @return Matrix, paths x n.
#' @noRd
state_before <- function(paths, i) {
  slice(paths[["x_before"]] %||% paths$x, i)
}

#' When a stop or a boundary ends the contract on each path
#'
#' @inheritParams state_before
#' @return Double vector, which is `Inf` where none does.
#' @noRd
end_times <- function(paths) {
  ended <- paths[["ended"]] %||% rep(NA_real_, nrow(paths$x))
  replace(ended, is.na(ended), Inf)
}

#' Stop if a function would have to follow the rights that are left on each path
#'
#' @param fit List of class `fbsde_solution`.
#' @param caller String, the function's name.
#' @noRd
check_one_right <- function(fit, caller) {
  if (has_several_rights(fit$problem)) {
    raise_error(c(
      "{.fn {caller}} cannot follow an {.fn event_exercise} with several {.arg rights}.",
      i = "{.fn predict} gives the value and the rule while all of them are left."
    ), "unsupported")
  }
}

# Early exercise: how far the fitted rule can be from the best one.

#' The distance from a stage's value to its dual value
#'
#' @param stage List from `new_stage()`.
#' @param control List from `new_control()`.
#' @return List of double vectors of length m: `dual_gap`, the mean distance, and `upper_gap`, by
#'   which the interval reaches further up. Both are zero without a choice.
#' @noRd
gap_of <- function(stage, control) {
  if (!control$facts$has_choice) {
    return(list(dual_gap = 0 * stage$centre, upper_gap = 0 * stage$centre))
  }
  gap <- scramble_mean(sums_of(stage, "dual_gap"), stage$counts)
  list(
    dual_gap = pmax(gap$mean, 0),
    upper_gap = pmax(gap$mean + stats::qnorm(0.95) * gap$std_error, 0)
  )
}

#' The elements of a solution that early exercise adds
#'
#' With a linear driver the ends of the interval are bounds, but for their noise and the time steps,
#' which they allow for.
#'
#' @param estimate List from `estimate_stage()`.
#' @inheritParams gap_of
#' @return List of `upper_gap` and perhaps `bounds`, or an empty one.
#' @noRd
bounds_of <- function(estimate, control) {
  if (!control$facts$has_choice) {
    return(list())
  }
  margin <- stats::qt(0.975, estimate$df) * estimate$total
  bounds <- list(lower = estimate$y0 - margin, upper = estimate$y0 + estimate$upper_gap + margin)
  c(estimate["upper_gap"], if (all(estimate$regression$size == 0)) list(bounds = bounds))
}

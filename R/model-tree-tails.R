# Heavy tails.

#' A direct stage without the part of the payoff that grows with a price, if its tail is heavy
#'
#' The plain stage's own noise is no guide, since a heavy tail shows in few samples.
#'
#' @param stage List from `direct_stage()`.
#' @param control List from `new_control()`.
#' @noRd
without_growth <- function(stage, control) {
  plan <- stage$plan
  if (min(estimate_stage(stage, control)$kurtosis) < tuning$heavy_kurtosis) {
    return(stage)
  }
  # A payoff need not be defined as far out as its slope is looked for.
  plan$linear_part <- tryCatch(
    call_core(core_linear_part(control$problem, control$grid(plan$n_steps), plan$drift_shift)),
    treebsde_error_callback = function(cause) NULL, treebsde_error_diverged = function(cause) NULL
  )
  if (is.null(plan$linear_part)) {
    return(stage)
  }
  bounded <- direct_stage(control, plan, stage$fit)
  plain <- estimate_stage(stage, control)
  other <- estimate_stage(bounded, control)
  # The two differ by the error of the paths in the price's known mean.
  misses_mean <- abs(plain$y0 - other$y0) > tuning$missed_mean_score * other$std_error
  is_as_good <- other$sd < plain$sd || other$std_error < tuning$growth_noise * plain$std_error
  if (isTRUE(misses_mean || is_as_good)) bounded else stage
}

#' How much wider an interval must be whose spread rests on a few paths
#'
#' @param effective_paths Double vector: the paths over the kurtosis of their values.
#' @noRd
tail_factor <- function(effective_paths) {
  1 + tuning$tail_widening / pmax(effective_paths, 1)
}

#' For each component of Y, whether its value hangs on a few paths
#'
#' A close fit leaves a residual that is heavy-tailed too, but too small to matter.
#'
#' @param estimate List from `estimate_stage()`.
#' @noRd
has_few_events <- function(estimate) {
  estimate$effective_paths < 4 & estimate$std_error >= tuning$loosest_goal * estimate$scale
}

# The order of the time step, measured from three grids.

#' The time-step bias of a stage's value, and what to add to the value for it
#'
#' The levels' own weights assume an order. Where three grids differ by clearly more than their
#' noise, the ratio of their two gaps shows the true one, and the limit follows from that (Aitken).
#'
#' @param stage List from `new_stage()`.
#' @param is_rough Flag: whether the order may well be lower than assumed, as it is with a boundary,
#'   or where a nonlinear driver meets the large Z before a jump of the terminal value.
#' @return List of double vectors of length m: the `shift` of the value, and the `mean` and
#'   `std_error` of the bias that is then left.
#' @noRd
time_step_error <- function(stage, is_rough = FALSE) {
  assumed <- scramble_mean(sums_of(stage, "time_bias"), stage$counts)
  error <- list(shift = 0 * assumed$mean, mean = assumed$mean, std_error = assumed$std_error)
  levels <- stage$levels
  if (is_rough) error$mean <- abs(error$mean) + noisy_bias(error$mean, error$std_error)$least
  n_steps <- lengths(lapply(levels, `[[`, "nodes")) - 1
  if (length(levels) < 3 || n_steps[1] != 4 * n_steps[3]) {
    return(error)
  }
  sums <- sums_of(stage, "level_gap")
  is_near <- seq_len(nrow(sums)) <= nrow(sums) / 2
  near <- scramble_mean(sums[is_near, , drop = FALSE], stage$counts)
  far <- scramble_mean(sums[!is_near, , drop = FALSE] - sums[is_near, , drop = FALSE], stage$counts)
  ratio <- far$mean / near$mean
  doubt <- sqrt(rowSums((far$deviations - ratio * near$deviations)^2)) / abs(near$mean)
  is_extrapolated <- levels[[2]]$value_weight != 0
  usual <- if (is_extrapolated) 2 else 4
  is_clear <- abs(near$mean) > tuning$clear_score * near$std_error & is.finite(ratio)
  is_slower <- is_clear & ratio > 1 & ratio + 2 * doubt < usual &
    ratio + doubt < tuning$usual_share * usual
  is_usual <- is_clear & !is_extrapolated &
    abs(ratio - usual) + doubt < (1 - tuning$usual_share) * usual

  to_limit <- function(ratio) -near$mean / (ratio - 1) - levels[[2]]$value_weight * near$mean
  # The value moves only as far as the ratio is surely low, and the interval allows for a lower one.
  slower <- to_limit(pmax(ratio + 2 * doubt, tuning$least_ratio))
  error$shift <- ifelse(is_slower, slower, ifelse(is_usual, to_limit(usual), 0))
  lowest <- pmax(ratio - doubt, tuning$least_ratio)
  farthest <- ifelse(is_clear & lowest < usual, to_limit(lowest), 0)
  error$mean <- ifelse(
    is_usual, abs(error$shift) * tuning$limit_doubt[["usual"]],
    pmax(abs(farthest) * tuning$limit_doubt[["slower"]], abs(error$mean))
  )
  error
}

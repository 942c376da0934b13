# Estimates and error bars from the sums in a stage.

#' Y0 and its errors
#'
#' @param stage List from `new_stage()`.
#' @param control List from `new_control()`.
#' @return List whose numbers have length m. `time_step` and `regression` are from `noisy_bias()`,
#'   `total` is the root of the three squared errors, and `sd` is the spread of one path.
#' @noRd
estimate_stage <- function(stage, control) {
  m <- length(stage$centre)
  n <- sum(stage$counts)
  span <- diff(range(control$dates))
  mean_of <- function(name) rep_len(c(rowSums(sums_of(stage, name)) / n, 0), m)
  value <- controlled_mean(stage, m)
  bias <- time_step_error(stage, !control$facts$is_continuous && !control$facts$is_linear)
  y0 <- stage$centre + value$mean + bias$shift
  sd <- sqrt(pmax(mean_of("value2") - mean_of("value")^2, 0) * n / max(n - 1, 1))
  # A Y0 near zero is judged against how far Y moves.
  moves <- if (is_direct(stage)) sd else sqrt(rowSums(matrix(stage$start$z, m)^2) * span)
  scale <- pmax(abs(y0), moves / 2)
  kurtosis <- ifelse(sd > 1e-6 * scale, mean_of("value4") / mean_of("value2")^2, 0)
  kurtosis[!is.finite(kurtosis)] <- n
  # What the trees miss of that counts too, but not a few wild paths.
  if (!is_direct(stage)) scale <- pmax(scale, sd / sqrt(pmax(kurtosis / tuning$heavy_kurtosis, 1)))
  effective_paths <- ifelse(scale > 0 & !is.na(scale), n / kurtosis, 0)
  noise <- pmax(value$std_error, least_noise(stage, sd, control))
  estimate <- list(
    y0 = y0, scale = scale, sd = sd, df = max(length(stage$counts) - 1, 1),
    kurtosis = kurtosis, effective_paths = effective_paths,
    std_error = noise * tail_factor(effective_paths),
    time_step = noisy_bias(bias$mean, bias$std_error, unseen_bias(stage, mean_of, scale, control)),
    regression = estimate_regression_bias(stage[["branches"]], m),
    uncorrected_share = mean_of("uncorrected_time") / span
  )
  estimate <- add_up_errors(c(estimate, gap_of(stage, control)))
  if (!is_direct(stage) && any(estimate$total > 1e30 * max(abs(stage$centre), 1), na.rm = TRUE)) {
    header <- "The method's values have blown up on fresh paths."
    raise_error(c(header, i = blow_up_advice), "diverged")
  }
  if (is.null(stage[["waiting"]])) estimate else choose_at_start(estimate, stage)
}

#' The estimate that a search ends with
#'
#' @param found List from `search_with_guide()`.
#' @inheritParams estimate_stage
#' @noRd
estimate_search <- function(found, control) {
  add_up_errors(estimate_stage(found$best, control), found$iteration)
}

#' The one error that an interval is made from
#'
#' What the iteration leaves is mostly the time-step error of a guide, so those two may well point
#' the same way. The others count as independent.
#'
#' @param std_error Double vector of length m.
#' @param bias List of such vectors: `time_step`, `regression` and perhaps `iteration`.
#' @noRd
total_error <- function(std_error, bias) {
  sqrt(std_error^2 + (bias$time_step + bias[["iteration"]] %||% 0)^2 + bias$regression^2)
}

#' What the trees leave in Y, which a slope of Y feels too, over the distance in which Y changes
#'
#' @param estimate List from `estimate_stage()`.
#' @inheritParams add_up_errors
#' @return Double vector of length m.
#' @noRd
error_of_trees <- function(estimate, iteration = NULL) {
  estimate$regression$size + (iteration %||% 0) + tuning$gap_share * estimate$dual_gap
}

#' An estimate with its `total` error and its `half_width`
#'
#' @param estimate List like that of `estimate_stage()`.
#' @param iteration Double vector of length m, what a guide's iteration has left, or `NULL`.
#' @noRd
add_up_errors <- function(estimate, iteration = NULL) {
  bias <- lapply(estimate[c("time_step", "regression")], `[[`, "size")
  estimate$total <- total_error(estimate$std_error, c(bias, list(iteration = iteration)))
  estimate$half_width <- stats::qt(0.975, estimate$df) * estimate$total + estimate$upper_gap / 2
  estimate
}

#' One entry of a stage's tally
#'
#' @inheritParams estimate_stage
#' @param name String.
#' @return Matrix with one column a scramble. It has no rows if the stage has no such sums.
#' @noRd
sums_of <- function(stage, name) {
  unname(stage$sums[rownames(stage$sums) == name, , drop = FALSE])
}

#' Means over all paths, with their standard errors from the spread between scrambles
#'
#' @param sums Matrix with one column a scramble.
#' @param counts Double vector, the paths of each scramble.
#' @return List of `mean` and `std_error`, one for each row, and `deviations`, like `sums`, whose
#'   squares add up to the variance of the mean.
#' @noRd
scramble_mean <- function(sums, counts) {
  k <- length(counts)
  mean <- rowSums(sums) / sum(counts)
  deviations <- (sums - outer(mean, counts)) / sum(counts) * sqrt(k / max(k - 1, 1))
  list(mean = mean, std_error = sqrt(rowSums(deviations^2)), deviations = deviations)
}

#' The mean value, with the control variate at the weight that suits the scrambles
#'
#' Sobol points already integrate what is smooth in a path, and the control is rough. Where the
#' scrambles clearly show that some of it does harm, that much is put back.
#'
#' @inheritParams estimate_stage
#' @param m Count, the dimension of Y.
#' @return List of `mean` and `std_error`, each of length m.
#' @noRd
controlled_mean <- function(stage, m) {
  value <- scramble_mean(sums_of(stage, "value"), stage$counts)
  k <- length(stage$counts)
  if (is_direct(stage) || k < tuning$n_scrambles) {
    return(value)
  }
  control <- scramble_mean(sums_of(stage, "control"), stage$counts)
  variance <- pmax(control$std_error^2, 1e-300)
  weight <- rowSums(value$deviations * control$deviations) / variance
  rest <- rowSums((value$deviations - weight * control$deviations)^2) * (k - 1) / (k - 2)
  is_clear <- weight^2 > tuning$least_control_score^2 * rest / variance / (k - 1)
  # The weight's own noise adds to the error.
  std_error <- sqrt(rest * (1 + control$mean^2 / variance / (k - 1)))
  list(
    mean = value$mean - is_clear * weight * control$mean,
    std_error = ifelse(is_clear, std_error, value$std_error)
  )
}

#' The noise that the scrambles can fail to show
#'
#' Where a payoff jumps, one point of each scramble lies near the jump, and all of them may happen
#' to fall on the same side. What a close fit leaves lies in paths too rare to be met.
#'
#' @inheritParams estimate_stage
#' @param sd Double vector of length m, the spread of one path.
#' @noRd
least_noise <- function(stage, sd, control) {
  n <- sum(stage$counts)
  of_jump <- if (control$facts$is_continuous) 0 else tuning$jump_noise * sd / n
  of_rare_paths <- if (is_direct(stage)) 0 else pmin(tuning$rare_noise * abs(stage$centre), sd)
  pmax(tuning$normal_error * sd, of_jump, of_rare_paths)
}

#' The time-step errors that the gap between two grids can miss
#'
#' @inheritParams estimate_stage
#' @param mean_of Function from the name of a sum to its m means.
#' @param scale Double vector of length m: the size of Y0.
#' @noRd
unseen_bias <- function(stage, mean_of, scale, control) {
  if (is_direct(stage)) {
    return(tuning$quadrature_error * scale)
  }
  rounding <- scale * if (control$facts$is_american) tuning$between_nodes else 1e-11
  is_weighed <- function(level) level$value_weight != 0 || level$bias_weight != 0
  levels <- Filter(is_weighed, stage$fit$levels)
  n_coarsest <- length(levels[[length(levels)]]$nodes) - 1
  # On a coarse grid, terms of higher order can cancel the gap.
  higher_order <- if (length(levels) == 1) 1 else min(8 / n_coarsest^3, 1)
  # Newton's step is explicit, so a stiff driver leaves up to this share of the model's error.
  explicit <- stage$slopes$stiffness * diff(stage$model$times[1:2])
  pmax(higher_order * abs(mean_of("first_order_gap")), explicit * abs(mean_of("value")), rounding)
}

#' The size of a bias whose estimate is itself noisy
#'
#' @param mean,std_error Double vectors of length m.
#' @param unseen Double vector: a further bias, which the estimate leaves out.
#' @return List of `size`, which goes into the interval, `least`, which the bias very likely
#'   exceeds, and `std_error`.
#' @noRd
noisy_bias <- function(mean, std_error, unseen = 0) {
  list(
    size = sqrt(mean^2 + tuning$bias_noise_share * std_error^2 + unseen^2),
    least = sqrt(pmax(abs(mean) - 2 * std_error, 0)^2 + unseen^2),
    std_error = std_error
  )
}

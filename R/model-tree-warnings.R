#' Warn where the interval is wider than the user expects
#'
#' @param half_width,scale Double vectors of length m, as from `estimate_stage()`.
#' @param control List from `new_control()`.
#' @noRd
warn_if_wide <- function(half_width, scale, control) {
  tolerance <- control$settings$tolerance
  width <- paste0("The interval's half-width is ", signif(max(half_width), 2))
  if (is.null(tolerance) && control$meter$ran_out()) {
    raise_warning(paste0(width, ", the best within {.arg time_limit}."), "tolerance")
  } else if (!is.null(tolerance) && !isTRUE(all(half_width <= tolerance))) {
    raise_warning(c(
      paste0(width, ", and {.arg tolerance} is {tolerance}."),
      i = "This is the best result within {.arg time_limit}, the memory at hand and any settings
           that you fixed. {.fn summary} shows which error is largest."
    ), "tolerance")
  } else if (is.finite(control$rule$budget) && any(half_width > 0.01 * scale)) {
    raise_warning(c(
      paste0(width, ": this problem is hard for the method."),
      i = "Set a {.arg tolerance} to work longer. {.fn summary} shows which error is largest."
    ), "accuracy")
  }
}

#' Warn where the interval may be too narrow
#'
#' @inheritParams warn_if_wide
#' @param estimate List from `estimate_stage()`.
#' @param stage List from `new_stage()`.
#' @noRd
warn_if_unsound <- function(estimate, stage, control) {
  doubt <- function(cause, mend) {
    raise_warning(c(paste0(cause, ", so the interval may be too narrow."), i = mend), "accuracy")
  }
  has_exact_steps <- if (is_direct(stage)) {
    has_exact_paths(control)
  } else {
    control$facts$order == "closed form" && !control$is_first_order
  }
  if (length(stage$fit$levels) == 1 && !has_exact_steps) {
    doubt(
      "The grid has too few steps to estimate their bias", "Raise {.arg n_steps}, or leave it out."
    )
  }
  if (any(estimate$uncorrected_share > 0.01)) {
    doubt(
      "{.arg driver} is often too steep in {.var z} for the trees' error to be corrected",
      "Raise {.arg n_steps}, or move the driver's linear part in {.var z} into the drift."
    )
  }
  # A close fit leaves a residual that is heavy-tailed too, but too small to matter.
  is_noisy <- estimate$std_error >= tuning$loosest_goal * estimate$scale
  if (sum(stage$counts) >= 1000 && any(estimate$effective_paths < 4 & is_noisy)) {
    doubt(
      "Y0 hangs on events that few paths or none have met",
      "Set a small {.arg tolerance} or a large {.arg n_paths}, and compare."
    )
  }
}

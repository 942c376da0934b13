#' Warn where the interval is wider than the user expects
#'
#' @param half_width,scale Double vectors of length m, as from `estimate_stage()`.
#' @param control List from `new_control()`.
#' @param estimate List from `estimate_stage()`, by whose errors to advise, or `NULL`.
#' @noRd
warn_if_wide <- function(half_width, scale, control, estimate = NULL) {
  tolerance <- control$settings$tolerance
  width <- paste0("The interval's half-width is ", signif(max(half_width), 2))
  if (is.null(tolerance) && control$meter$ran_out()) {
    raise_warning(paste0(width, ", the best within {.arg time_limit}."), "tolerance")
  } else if (!is.null(tolerance) && !isTRUE(all(half_width <= tolerance))) {
    raise_warning(c(
      paste0(width, ", and {.arg tolerance} is {signif(tolerance, 3)}."),
      i = advise_on_width(
        estimate, control,
        "This is the best result within {.arg time_limit} and the memory at hand."
      )
    ), "tolerance")
  } else if (is.finite(control$rule$budget) && any(half_width > 0.01 * scale)) {
    raise_warning(c(
      paste0(width, ": this problem is hard for the method."),
      i = advise_on_width(
        estimate, control,
        "To work longer, set a {.arg tolerance} such as {signif(max(half_width) / 3, 1)}."
      )
    ), "accuracy")
  }
}

#' What would cut the largest error
#'
#' @inheritParams warn_if_wide
#' @param otherwise String: the advice where it takes only more work.
#' @return String.
#' @noRd
advise_on_width <- function(estimate, control, otherwise) {
  if (is.null(estimate)) {
    return(otherwise)
  }
  errors <- c(
    noise = max(estimate$std_error), time_step = max(estimate$time_step$least),
    trees = max(estimate$regression$size, estimate$dual_gap / 2)
  )
  largest <- names(which.max(replace(errors, is.na(errors), Inf)))
  fixed <- names(unlist(control$method[c("n_training", "max_leaves")]))
  if (largest == "time_step" && control$has_fixed_grid) {
    "The time steps cause most of it. Give more of them, or leave them to the method."
  } else if (largest == "trees" && length(fixed) > 0) {
    paste0("The trees cause most of it. Raise {.arg ", fixed[1], "}, or leave it out.")
  } else if (!isTRUE(all(estimate$regression$size <= estimate$scale))) {
    "The trees cannot follow this driver, and more work is unlikely to change that."
  } else {
    paste(otherwise, "{.fn summary} shows which error is largest.")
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
  if (sum(stage$counts) >= 1000 && any(has_few_events(estimate))) {
    doubt(
      "Y0 hangs on events that few paths or none have met",
      "Set a {.arg tolerance} well below the half-width, and compare."
    )
  }
}

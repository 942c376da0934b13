#' Start a progress bar, if anyone is watching
#'
#' @param label String.
#' @param total Number of units of work, or `NA` if unknown.
#' @param .envir Environment of the function whose end closes the bar.
#' @return The bar, or `NULL` when R is not interactive.
#' @noRd
progress_start <- function(label, total, .envir = parent.frame()) {
  if (rlang::is_interactive()) {
    id <- cli::cli_progress_bar(
      label,
      total = total, current = FALSE, auto_terminate = FALSE, .envir = .envir
    )
    list2env(list(id = id, done = 0, total = total))
  }
}

#' Advance a progress bar
#'
#' @param bar From `progress_start()`.
#' @param amount Number of units done since the last step.
#' @noRd
progress_step <- function(bar, amount = 1) {
  if (!is.null(bar)) {
    # A total may be an estimate, and cli cannot draw a bar that has passed it.
    bar$done <- min(bar$done + amount, bar$total, na.rm = TRUE)
    cli::cli_progress_update(set = bar$done, id = bar$id)
  }
  invisible()
}

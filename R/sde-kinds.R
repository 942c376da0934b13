# What the rest of the package asks of a process. Only the files of processes read its `kind`.

#' The position of the column that is the variance of a price
#'
#' @param forward Forward process.
#' @return Integer vector, empty if there is none.
#' @noRd
variance_column <- function(forward) {
  which(forward$kind == "heston")
}

#' Whether a process is geometric Brownian motion with constant coefficients, but for any jumps
#'
#' @inheritParams variance_column
#' @noRd
is_lognormal <- function(forward) {
  forward$kind == "gbm"
}

#' Whether the steps of a process are made for noise with a mean that depends on the state
#'
#' @inheritParams variance_column
#' @noRd
can_shift_noise <- function(forward) {
  forward$kind %in% c("brownian", "gbm", "ou", "custom") && !has_jumps(forward)
}

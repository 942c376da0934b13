# The steps that a stage with paths offers. Each is judged by what it leaves once the paths that
# should follow it are drawn, so that a stage is replaced while it is still cheap to.

#' What paths would make of a stage, or of one that replaces it
#'
#' @param stage List from `new_stage()`.
#' @param estimate List from `sample_estimate()`.
#' @param goal List from `new_goal()`, with the `budget` that is left.
#' @param setup Number, the work of a new stage before its paths, or `NULL` to keep this one.
#' @param dearer Number: how many times the work of a path is then.
#' @param cuts Named numeric vector: the factors by which errors change, at equal paths.
#' @param least Count of paths that are wanted whatever the errors.
#' @return List of `leaves` and `work`, as in `new_step()`, and of the `n_paths` and their `total`.
#' @noRd
forecast <- function(stage, estimate, goal, setup = NULL, dearer = 1, cuts = NULL, least = 0) {
  task <- stage$plan$task
  n <- estimate$n_paths
  cut <- function(name) if (name %in% names(cuts)) cuts[[name]] else 1
  # Paths shrink the noise, and with it the part of each bias that is only its own noise.
  unsure <- cut("noise")^2 * pmax(estimate$total^2 - total_error(0, estimate$sure)^2, 0)
  sure <- Map(function(bias, name) cut(name) * bias, estimate$sure, names(estimate$sure))
  bias <- total_error(0, sure)^2
  wanted <- goal$error(estimate)^2
  # Noise far below a bias that will stay is not worth buying.
  needed <- n * max(unsure / pmax(wanted - bias, wanted / 4, bias, 1e-300))
  done <- if (is.null(setup)) n else 0
  path_work <- dearer * stage$path_work
  affordable <- done + max(goal$budget - sum(setup), 0) / path_work
  n_paths <- min(max(needed, least, task$settings$n_paths), affordable, most_paths(task))
  n_paths <- max(n_paths, done, min(n, tuning$first_paths))
  noise <- sqrt(unsure * n / n_paths)
  list(
    leaves = c(list(noise = noise), sure), work = sum(setup) + (n_paths - done) * path_work,
    n_paths = n_paths, total = sqrt(noise^2 + bias)
  )
}

#' The step to more paths, or `NULL` if none are both wanted and within reach
#'
#' Sobol points are most even at powers of two, so the count doubles, unless the user fixed it.
#'
#' @inheritParams forecast
#' @return List from `new_step()`, with the `count` that it draws.
#' @noRd
more_paths <- function(stage, estimate, goal, least = 0) {
  task <- stage$plan$task
  n <- estimate$n_paths
  # A spread that rests on a few paths is not yet trusted, unless it is too small to matter.
  is_negligible <- estimate$errors$noise < tuning$goal / 4 * estimate$scale
  if (!all(estimate$effective_paths >= tuning$trusted_paths | is_negligible)) {
    least <- max(least, min(2 * n, default_budget(task$facts$width) / stage$path_work))
  }
  ahead <- forecast(stage, estimate, goal, least = least)
  counts <- pmin(n * 2^(1:3), most_paths(task))
  seconds <- (counts - n) * stage$path_seconds
  # A bias may show only late, when work must still be left to cut it.
  longest <- ahead$n_paths / if (length(stage$levels) > 1 && !task$has_fixed_grid) 4 else 1
  is_wanted <- ahead$n_paths > n & c(TRUE, counts[-1] <= longest) &
    c(TRUE, clock() + seconds[-1] < task$settings$deadline) &
    (counts - n) * stage$path_work <= 2 * goal$budget
  if (any(is_wanted)) {
    k <- max(which(is_wanted))
    need <- if (n < max(least, task$settings$n_paths)) "owed" else "optional"
    run <- function() sample_paths(stage, counts[k])
    c(new_step(run, ahead$leaves, ahead$work, seconds[k], need), count = counts[k])
  }
}

#' The step to a new stage, or `NULL` if it is out of reach or would gain little
#'
#' @inheritParams forecast
#' @inheritParams new_step
#' @param ... For `forecast()`.
#' @noRd
new_stage_step <- function(stage, estimate, goal, run, setup, seconds, need = "optional", ...) {
  ahead <- forecast(stage, estimate, goal, setup, ...)
  gains <- ahead$total < pmax(0.9 * estimate$total, goal$error(estimate))
  if (setup <= tuning$setup_share * goal$budget && (need != "optional" || any(gains))) {
    new_step(run, ahead$leaves, ahead$work, seconds, need)
  }
}

#' The number of steps in a stage's finest grid
#'
#' @inheritParams forecast
#' @noRd
count_steps <- function(stage) {
  length(stage$times) - 1
}

#' The factors by which a stage's steps may grow
#'
#' @inheritParams forecast
#' @noRd
step_factors <- function(stage) {
  factors <- if (!stage$plan$task$has_fixed_grid) c(2, 4)
  factors[factors * count_steps(stage) <= tuning$most_steps]
}

#' What more steps leave of their bias: kinks put its order between one and two
#'
#' @param factor Number, by which the steps grow.
#' @noRd
bias_after <- function(factor) {
  1 / factor^log2(3)
}

# Early exercise: how far the fitted rules can be from the best ones. A side that foresees its path
# does better than any rule, which bounds the value from its own side.

nested_tuning <- list(
  # Below this share of Y0, the gap from the model's own martingale is left as it is.
  least_gap = 3e-4,
  # A solve that was given fewer paths than this would spend most of its time on the nested ones.
  least_paths = 4096,
  # Outer paths come in tasks of this many, and the tasks in rounds that double from `first_tasks`.
  n_outer = 64, first_tasks = 8,
  # A close call gets at least this many inner paths, and more as the fit gets better.
  most_inner = 300, training_per_inner = 200,
  # Rounds end once the margin for noise is this share of the gap, or has used this share of the
  # work that the rest of the solve did.
  margin_share = 0.25, work_share = 0.5
)

#' The distance from a stage's value to its dual values
#'
#' @param stage List from `new_stage()`.
#' @param control List from `new_control()`.
#' @return List from `sum_gaps()`, with the `stage`.
#' @noRd
gap_of <- function(stage, control) {
  sides <- lapply(c(lower = "lower_gap", upper = "upper_gap"), function(name) {
    sums <- sums_of(stage, name)
    if (nrow(sums) == 0) {
      return(list(mean = 0 * stage$centre, std_error = 0))
    }
    scramble_mean(sums, stage$counts)[c("mean", "std_error")]
  })
  # Only a tolerance lets the gap steer the search. Otherwise it is narrowed once, at the end.
  tolerance <- control$settings$tolerance
  if (!is.null(tolerance)) sides <- narrow_gaps(sides, stage, control, tolerance / 2)
  c(sum_gaps(sides), list(stage = stage))
}

#' Add up the gaps on both sides
#'
#' @param sides List of `lower` and `upper`, each a list of a `mean` and a `std_error`.
#' @return List of `sides` and of double vectors of length m, which are zero without a choice:
#'   `dual_gap`, the mean distance between the two dual values; `upper_gap`, by which that widens
#'   the interval; and `lower_gap`, the part of this that lies below Y0.
#' @noRd
sum_gaps <- function(sides) {
  list(
    sides = sides, dual_gap = pmax(sides$lower$mean, 0) + pmax(sides$upper$mean, 0),
    upper_gap = gap_reach(sides$lower) + gap_reach(sides$upper), lower_gap = gap_reach(sides$lower)
  )
}

#' What a gap very likely stays under
#'
#' @param gap List of a `mean` and a `std_error`.
#' @noRd
gap_reach <- function(gap) {
  pmax(gap$mean + stats::qnorm(0.95) * gap$std_error, 0)
}

#' Replace wide gaps by those of nested paths, where these are narrower
#'
#' @inheritParams sum_gaps
#' @inheritParams gap_of
#' @param enough Number: a gap that is narrow enough.
#' @return `sides`.
#' @noRd
narrow_gaps <- function(sides, stage, control, enough) {
  if (!can_nest(stage, control)) {
    return(sides)
  }
  for (side in names(Filter(function(gap) isTRUE(gap$mean > enough), sides))) {
    key <- paste(side, stage$plan$n_training, length(stage$model$times))
    control$nested[[key]] <- control$nested[[key]] %||%
      try_within_deadline(control$settings$cutoff, nested_gap(stage, control, side, enough))
    nested <- control$nested[[key]]
    if (!is.null(nested) && gap_reach(nested) < gap_reach(sides[[side]])) sides[[side]] <- nested
  }
  sides
}

#' Whether nested paths can serve a stage: it has one value, on dates, and enough paths of its own
#'
#' @inheritParams gap_of
#' @noRd
can_nest <- function(stage, control) {
  all(
    !control$facts$is_american, control$facts$n_layers == 1, length(stage$centre) == 1,
    control$rule$most_paths >= nested_tuning$least_paths
  )
}

#' One side's gap, from nested paths
#'
#' @inheritParams narrow_gaps
#' @param side String, `"lower"` or `"upper"`.
#' @return List of a `mean` and a `std_error`.
#' @noRd
nested_gap <- function(stage, control, side, enough) {
  most_inner <- max(
    nested_tuning$most_inner, stage$plan$n_training / nested_tuning$training_per_inner
  )
  budget <- nested_tuning$work_share * control$meter$spent()
  sums <- NULL
  repeat {
    n_done <- NCOL(sums) * !is.null(sums)
    tasks <- n_done + seq_len(max(n_done, nested_tuning$first_tasks))
    sums <- cbind(sums, map_tasks(
      tasks, nested_tasks,
      problem = control$problem, model = stage$model, is_upper = side == "upper",
      most_inner = most_inner, seed = control$settings$seed, settings = control$settings
    ))
    n <- ncol(sums) * nested_tuning$n_outer
    mean <- sum(sums["gap", ]) / n
    gap <- list(mean = mean, std_error = sqrt(max(sum(sums["gap2", ]) / n - mean^2, 0) / (n - 1)))
    work <- sum(sums["steps", ]) * stage$path_work / length(stage$model$steps)
    is_sharp <- gap_reach(gap) - mean <= nested_tuning$margin_share * max(mean, enough)
    if (is_sharp || 2 * work > budget) break
  }
  control$meter$spend(work)
  # A rule errs on few paths, and a sample that met none of them shows no spread.
  gap$std_error <- max(gap$std_error, enough / 16)
  gap
}

#' Draw the nested paths of some tasks, here or on a worker
#'
#' @param tasks Integer vector.
#' @param problem List of class `fbsde_problem`.
#' @param model List from the core.
#' @param is_upper Flag: whether the holder has the foresight.
#' @param most_inner,seed,n_threads Whole numbers.
#' @return Matrix with a column of named sums for each task.
#' @noRd
nested_tasks <- function(tasks, problem, model, is_upper, most_inner, seed, n_threads) {
  call_core(core_nested_gaps(
    problem, model, is_upper, tasks, nested_tuning$n_outer, most_inner, seed, n_threads
  ))
}

#' The elements of a solution that early exercise adds
#'
#' With a linear driver the ends of the interval are bounds, but for their noise and the time steps,
#' which they allow for.
#'
#' @param estimate List from `estimate_stage()`.
#' @inheritParams gap_of
#' @return List of `upper_gap` and perhaps `lower_gap` and `bounds`, or an empty one.
#' @noRd
bounds_of <- function(estimate, control) {
  if (!control$facts$has_choice) {
    return(list())
  }
  margin <- stats::qt(0.975, estimate$df) * estimate$total
  sides <- estimate$sides
  if (is.null(control$settings$tolerance) && !control$meter$ran_out()) {
    enough <- max(nested_tuning$least_gap * estimate$scale, margin)
    sides <- narrow_gaps(sides, estimate$stage, control, enough)
  }
  gaps <- list(lower_gap = gap_reach(sides$lower), upper_gap = gap_reach(sides$upper))
  bounds <- list(
    lower = estimate$y0 - gaps$lower_gap - margin, upper = estimate$y0 + gaps$upper_gap + margin
  )
  if (all(gaps$lower_gap == 0)) gaps$lower_gap <- NULL
  c(gaps, if (all(estimate$regression$size == 0)) list(bounds = bounds))
}

# Early exercise: how far the fitted rules can be from the best ones. A side that foresees its path
# does better than any rule, which bounds the value from its own side.

#' The distances from a stage's value to its dual values, which are zero without a choice
#'
#' @param stage List from `tree_stage()`.
#' @return List of `lower` and `upper`, each a list of a `mean` and a `std_error`.
#' @noRd
dual_gaps <- function(stage) {
  lapply(c(lower = "lower_gap", upper = "upper_gap"), function(name) {
    sums <- sums_of(stage, name)
    if (nrow(sums) == 0) {
      return(list(mean = 0 * stage$centre, std_error = 0))
    }
    scramble_mean(sums, stage$counts)
  })
}

#' What the gap on each side very likely stays under
#'
#' @param sides List from `dual_gaps()`.
#' @param nested The same from nested paths, for some of the sides.
#' @noRd
narrowest_gaps <- function(sides, nested) {
  reach <- function(gap) if (is.null(gap)) Inf else pmax(gap$mean + 1.645 * gap$std_error, 0)
  Map(function(gap, side) pmin(reach(gap), reach(nested[[side]])), sides, names(sides))
}

#' The step that narrows a wide gap by nested paths, or `NULL`
#'
#' They serve one value with exercise on dates, and would outweigh a small given number of paths.
#'
#' @inheritParams forecast
#' @noRd
nested_step <- function(stage, estimate, goal) {
  plan <- stage$plan
  can_nest <- plan$facts$has_choice && all(
    !plan$facts$is_american, plan$facts$n_layers == 1, length(stage$centre) == 1,
    most_paths(plan$task) >= tuning$first_paths
  )
  enough <- goal$gap(estimate)
  wide <- if (can_nest) names(Filter(function(gap) gap$mean > enough, dual_gaps(stage)))
  side <- setdiff(wide, names(stage[["nested"]]))[1]
  if (isTRUE(!is.na(side))) {
    new_step(need = "now", function() {
      stage$nested[[side]] <- nested_gap(stage, side, enough)
      stage
    })
  }
}

#' One side's gap, from nested paths
#'
#' Their rounds double until the noise is small beside the gap, or they have done half the work of
#' the rest of the solve.
#'
#' @inheritParams dual_gaps
#' @param side String, `"lower"` or `"upper"`.
#' @param enough Number: a gap that is narrow enough.
#' @return List of a `mean` and a `std_error`.
#' @noRd
nested_gap <- function(stage, side, enough) {
  task <- stage$plan$task
  budget <- task$meter$spent() / 2
  sums <- NULL
  repeat {
    n_done <- NCOL(sums) * !is.null(sums)
    sums <- cbind(sums, map_tasks(
      n_done + seq_len(max(n_done, 8)), nested_tasks,
      problem = stage$core(), model = stage$model, is_upper = side == "upper",
      most_inner = max(tuning$n_inner, stage$plan$n_training / 200), seed = task$settings$seed,
      settings = task$settings
    ))
    n <- ncol(sums) * tuning$n_outer
    mean <- sum(sums["gap", ]) / n
    std_error <- sqrt(max(sum(sums["gap2", ]) / n - mean^2, 0) / (n - 1))
    work <- sum(sums["steps", ]) * stage$path_work / count_steps(stage)
    if (std_error <= 0.15 * max(mean, enough) || 2 * work > budget) break
  }
  task$meter$spend(work)
  # A rule errs on few paths, and a sample that met none of them shows no spread.
  list(mean = mean, std_error = max(std_error, enough / 16))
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
    problem, model, is_upper, tasks, tuning$n_outer, most_inner, seed, n_threads
  ))
}

# Greeks as differences between moved problems, which share one stage and its Sobol points.

#' Greeks by differences
#'
#' @param fit List of class `fbsde_solution`.
#' @param control List from `fresh_control()`.
#' @param direct List from `first_direct_stage()`, or `NULL`.
#' @param plan List from `first_plan()`.
#' @param greeks Character vector.
#' @param assets Positions of coordinates.
#' @return Data frame of `greek_rows()`.
#' @noRd
difference_greeks <- function(fit, control, direct, plan, greeks, assets) {
  is_smooth <- !is.null(direct) && control$facts$is_continuous
  moves <- state_moves(control, assets, is_smooth)
  stage <- if (is.null(direct)) {
    stage_around(fit, control, plan, box_around(control$problem, moves))
  } else {
    coarsen_stage(improve(without_growth(direct, control), control, trial_rule(control)), control)
  }
  if (control$facts$has_choice) moves <- state_moves(control, assets, is_smooth, stage$model)
  moves <- c(
    if (any(c("delta", "gamma") %in% greeks)) moves,
    if ("vega" %in% greeks) volatility_moves(control, assets, stage),
    if ("theta" %in% greeks) list(time_move(control, stage))
  )
  work <- greek_tuning$most_solves * control$rule$budget / length(moves)
  estimate <- estimate_stage(stage, control)
  bar <- progress_start("Finding Greeks", length(moves))
  rows <- lapply(moves, function(move) {
    on.exit(progress_step(bar, 1))
    differentiate(move, stage, control, estimate, work)
  })
  do.call(rbind, c(list(greek_rows("delta", 1, 0, 0)[0, ]), rows))
}

#' A direct stage on the fewest steps that give its value at least as well
#'
#' Each step near a boundary makes a path's value rougher in the start, and a derivative magnifies
#' that. Where the bridge between two nodes is nearly exact, a few long steps are far better.
#'
#' @param stage List from `direct_stage()`.
#' @param control List from `new_control()`.
#' @noRd
coarsen_stage <- function(stage, control) {
  if (!control$facts$has_boundary) {
    return(stage)
  }
  fine <- estimate_stage(stage, control)
  for (n_steps in 2^seq_len(ceiling(log2(count_steps(stage))) - 1)) {
    coarse <- direct_stage(control, replace(stage$plan, "n_steps", n_steps), stage$fit)
    if (count_steps(coarse) >= count_steps(stage)) break
    coarse <- sample_paths(coarse, control, max(sum(stage$counts) / 2, sum(coarse$counts)))
    found <- estimate_stage(coarse, control)
    if (all(found$total <= fine$total & abs(found$y0 - fine$y0) <= 4 * fine$total)) {
      return(coarse)
    }
  }
  stage
}

#' The box that holds the starts of some moves, or `NULL` if it has too many dimensions to fill
#'
#' @param problem Problem.
#' @param moves List from `state_moves()`.
#' @return Matrix, n x 2.
#' @noRd
box_around <- function(problem, moves) {
  if (!is_narrow(problem)) {
    return(NULL)
  }
  box <- matrix(start_state(problem), length(start_state(problem)), 2)
  for (move in moves) box[move$asset, ] <- box[move$asset, ] + move$size * range(move$offsets)
  pad_box(box, problem)
}

#' The derivatives along one move, with other sizes and more paths until they are good enough
#'
#' @param move List from `new_move()`.
#' @param stage List from `new_stage()`.
#' @param control List from `new_control()`.
#' @param estimate List from `estimate_stage()`.
#' @param work Number: what the paths may cost.
#' @return Data frame of `greek_rows()`.
#' @noRd
differentiate <- function(move, stage, control, estimate, work) {
  scale <- estimate$scale
  orders <- seq_along(move$greeks)
  cost <- length(move$offsets) * stage$path_work
  n_paths <- min(max(2^floor(log2(work / cost / 2)), 256), 2 * tuning$first_paths)
  # New trees have errors of their own, which a shorter move would magnify, and old ones a box.
  move$shortest <- move$size / 2^(greek_tuning$most_halvings * !move$needs_trees)
  if (!is_direct(stage)) move$longest <- move$size
  looseness <- if (is_direct(stage)) 1 else greek_tuning$tree_looseness
  points <- moved_points(move, stage, control)
  longer <- NULL
  repeat {
    work <- work - (n_paths - sum(points[[1]]$stage$counts)) * cost
    points <- lapply(points, function(point) {
      replace(point, "stage", list(sample_paths(point$stage, point$control, n_paths)))
    })
    found <- lapply(orders, difference_of, points, move)
    if (!is.null(longer)) found <- Map(doubt_by_change, found, longer)
    over_goal <- function(part) {
      max(vapply(orders, function(k) {
        size <- pmax(abs(found[[k]]$estimate), scale / move$unit^k / 10, 1e-300)
        max(found[[k]][[part]] / size) / (looseness * greek_tuning$goal[k])
      }, 0))
    }
    size <- better_size(move, over_goal("sure_gap"), over_goal("noise"))
    if (size != move$size) {
      longer <- if (size < move$size) found
      move[c("size", "longest")] <- list(size, if (size < move$size) size else move$longest)
      points <- moved_points(move, stage, control)
    } else if (over_goal("noise") > 1 && work > n_paths * cost / 2) {
      n_paths <- n_paths * if (over_goal("noise") > 3 && work > 3 * n_paths * cost) 4 else 2
    } else {
      break
    }
  }
  do.call(rbind, Map(function(greek, part, order) {
    std_error <- sqrt(part$std_error^2 + (error_of_trees(estimate) / move$unit^order)^2)
    greek_rows(greek, move$asset, part$estimate, std_error, seq_along(scale))
  }, move$greeks, found, orders))
}

#' A derivative whose formula's error is at least a share of its change from a move twice as long
#'
#' Two formulas on the same points can agree by chance while both are too long.
#'
#' @param found,longer Lists from `difference_of()`.
#' @return `found`.
#' @noRd
doubt_by_change <- function(found, longer) {
  change <- abs(found$estimate - longer$estimate) - 2 * (found$noise + longer$noise)
  gap <- pmax(found$sure_gap, greek_tuning$change_share * change)
  found$std_error <- sqrt(found$std_error^2 + gap^2 - found$sure_gap^2)
  replace(found, "sure_gap", list(gap))
}

#' The size of a move that balances the formula's error against noise
#'
#' @param move List from `new_move()`, with its `shortest` size.
#' @param gap,noise Numbers: the two errors, as multiples of the goal.
#' @noRd
better_size <- function(move, gap, noise) {
  if (gap > max(1, 2 * noise) && move$size > move$shortest) {
    return(move$size / 2)
  }
  # More paths can make up a small shortfall.
  is_noisy <- noise > max(greek_tuning$most_shortfall, 8 * gap) && move$longest > 1.2 * move$size
  if (is_noisy) min(2 * move$size, move$longest) else move$size
}

#' A stage and its control at each point of a move, with no paths yet
#'
#' @inheritParams differentiate
#' @return List of lists of `stage` and `control`.
#' @noRd
moved_points <- function(move, stage, control) {
  lapply(move$size * move$offsets, function(by) {
    moved <- move$apply(stage, control$problem, by)
    control$problem <- moved$problem
    if (move$needs_trees) {
      model <- moved$stage$fit$model
      control$grid <- function(n_steps) model$times
      moved$stage$fit$model <- train_model(control, new_plan(1, stage$plan$n_training, model$tilt))
    }
    list(stage = reuse_stage(moved$stage, control), control = control)
  })
}

#' One derivative from the values at the points of a move
#'
#' @param order 1 or 2.
#' @param points List from `moved_points()`, with paths.
#' @inheritParams differentiate
#' @return List of double vectors of length m: the `estimate`, its `noise`, the `sure_gap`, from
#'   the formula without the furthest points, and the `std_error` of them all and the time steps.
#' @noRd
difference_of <- function(order, points, move) {
  combine <- function(weights, read) combine_points(points, weights, read)
  sure <- function(mean) sqrt(pmax(mean$mean^2 - 4 * mean$std_error^2, 0))
  offsets <- move$offsets
  is_near <- abs(offsets) < max(abs(offsets))
  full <- difference_weights(offsets, order) / move$size^order
  near <- replace(0 * full, is_near, difference_weights(offsets[is_near], order) / move$size^order)
  estimate <- combine(full, value_sums)
  share <- greek_tuning$gap_share[[if (order == 2 && sum(offsets) != 0) "one_sided" else "usual"]]
  gap <- share * sure(combine(full - near, value_sums))
  bias <- combine(full, function(stage) sums_of(stage, "time_bias"))
  time_step <- noisy_bias(bias$mean, bias$std_error)$size
  # Normals are made in single precision.
  rounding <- 10 * tuning$normal_error * estimate$mean
  list(
    estimate = estimate$mean, noise = estimate$std_error, sure_gap = gap,
    std_error = sqrt(estimate$std_error^2 + gap^2 + time_step^2 + rounding^2)
  )
}

#' A weighted sum over points that share their paths
#'
#' @inheritParams difference_of
#' @param weights Double vector, one for each point.
#' @param read Function from a stage to a matrix like that of `sums_of()`.
#' @inherit scramble_mean return
#' @noRd
combine_points <- function(points, weights, read) {
  terms <- Map(function(weight, point) weight * read(point$stage), weights, points)
  scramble_mean(Reduce(`+`, terms), points[[1]]$stage$counts)
}

#' The sums of a stage's values, with the centre from which they were measured
#'
#' @param stage List from `new_stage()`.
#' @inherit sums_of return
#' @noRd
value_sums <- function(stage) {
  sums_of(stage, "value") + outer(stage$centre, stage$counts)
}

#' The weights that give a derivative at zero of the polynomial through some points
#'
#' @param offsets Distinct numbers.
#' @param order Count.
#' @noRd
difference_weights <- function(offsets, order) {
  powers <- seq_along(offsets) - 1
  solve(t(outer(offsets, powers, `^`)), factorial(order) * (powers == order))
}

# The ways in which a problem is moved for its Greeks.

#' One way to move a problem
#'
#' @param greeks Character vector: the names of the first derivative and, perhaps, the second.
#' @param asset Position of a coordinate, or `NA`.
#' @param unit Number: a move that changes Y by about its own size.
#' @param size Number: the distance between neighbouring points of the difference.
#' @param offsets Whole numbers, the points. The furthest serve to measure the formula's error.
#' @param apply Function `(stage, problem, by)` that gives the moved `stage` and `problem`.
#' @param needs_trees Flag: whether each point gets trees of its own, because the move changes Y as
#'   a function of the time and the state.
#' @param longest Number: the most to which `size` may grow.
#' @noRd
new_move <- function(greeks, asset, unit, size, offsets, apply, needs_trees = FALSE,
                     longest = 4 * size) {
  list(
    greeks = greeks, asset = asset, unit = unit, size = size, offsets = offsets, apply = apply,
    needs_trees = needs_trees, longest = longest
  )
}

#' Whether a problem has few enough coordinates for long differences and trees over a box
#'
#' @param problem Problem.
#' @noRd
is_narrow <- function(problem) {
  without_memory(problem$forward)$dim <= greek_tuning$most_narrow
}

#' The moves of the start along coordinates
#'
#' @param control List from `new_control()`.
#' @param assets Positions of coordinates.
#' @param is_smooth Flag: whether each path's value is continuous in the start.
#' @inheritParams start_room
#' @return List of results of `new_move()`.
#' @noRd
state_moves <- function(control, assets, is_smooth, model = NULL) {
  problem <- control$problem
  forward <- problem$forward
  x0 <- start_state(problem)
  spread <- state_spread(problem)
  share <- greek_tuning$state_move[[if (is_smooth) "smooth" else "rough"]]
  reach <- if (is_narrow(problem)) 3 else 2
  lapply(setdiff(assets, if (forward$kind == "heston") 1), function(j) {
    free <- start_room(problem, replace(0 * x0, j, spread[j]), model)
    sides <- spread[j] * free$sides
    unit <- spread[j] * free$scale
    size <- max(min(share * unit, max(sides) / (4 * reach)), 1e-7 * unit)
    room <- min(sides) / (reach + 0.25)
    # Next to a bound or a trigger, all the points lie on the other side.
    is_central <- room >= size / 4
    offsets <- if (is_central) -reach:reach else (2 * which.max(sides) - 3) * 0:(reach + 2)
    apply <- function(stage, problem, by) {
      state <- replace(x0, j, x0[j] + by)
      list(stage = stage, problem = restart_problem(problem, problem_start(problem), state))
    }
    size <- if (is_central) min(size, room) else size / 2
    longest <- min(greek_tuning$state_move[["longest"]] * unit, if (is_central) room else size)
    new_move(c("delta", "gamma"), j, unit, size, offsets, apply, longest = longest)
  })
}

#' The moves of volatilities
#'
#' @inheritParams state_moves
#' @param stage List from `new_stage()`.
#' @noRd
volatility_moves <- function(control, assets, stage) {
  forward <- control$problem$forward
  move <- function(j, volatility, apply) {
    size <- greek_tuning$volatility_move * volatility
    needs_trees <- !is_direct(stage) && is_narrow(control$problem)
    new_move("vega", j, volatility, size, c(-2, -1, 1, 2), apply, needs_trees)
  }
  if (forward$kind == "heston" && forward$x0[1] > 0) {
    return(list(move(2, sqrt(forward$x0[1]), function(stage, problem, by) {
      problem$forward$x0[1] <- (sqrt(forward$x0[1]) + by)^2
      list(stage = stage, problem = problem)
    })))
  }
  sigma <- forward[["sigma"]]
  if (is.function(sigma)) {
    return(curve_moves(control, assets, stage, move))
  }
  if (is.null(sigma)) {
    return(list())
  }
  noise <- own_noise(control$problem)
  lapply(assets[sigma[assets] > 0], function(j) {
    move(j, sigma[j], function(stage, problem, by) {
      problem$forward$sigma[j] <- sigma[j] + by
      shear <- noise(j)
      shear$onto <- (sigma[j] / (sigma[j] + by) - 1) * shear$onto
      problem$z_shear <- shear
      shift <- if (is_direct(stage)) "drift_shift" else c("model", "tilt")
      slope <- stage$fit[[shift]]
      if (length(slope) > 0) stage$fit[[shift]] <- slope + sum(slope * shear$onto) * shear$from
      list(stage = stage, problem = problem)
    })
  })
}

#' The parallel moves of volatilities that are curves in time
#'
#' @inheritParams volatility_moves
#' @param move Function of a position, a volatility and an `apply`, which gives a move.
#' @noRd
curve_moves <- function(control, assets, stage, move) {
  if (any(c(stage$plan$drift_shift, stage[["slopes"]]$z_steepness) != 0)) {
    raise_warning(c(
      "Vega is left out: {.arg sigma} is a function of time, and {.arg driver} reads {.var z}.",
      i = "With a linear driver, price with {.arg mu} equal to the rate and leave {.var z} out."
    ), "undetermined")
    return(list())
  }
  curve <- control$problem$forward$sigma
  n <- without_memory(control$problem$forward)$dim
  sigma <- function(t) rep_len(as.double(unlist(curve(t))), n)
  dates <- control$dates
  times <- grid_with_dates(dates, seq(dates[1], max(dates), length.out = 33))
  least <- apply(matrix(vapply(times[-1] - diff(times) / 2, sigma, numeric(n)), n), 1, min)
  lapply(assets[least[assets] > 0], function(j) {
    move(j, least[j], function(stage, problem, by) {
      shift <- by * (seq_len(n) == j)
      problem$forward[c("sigma", "n_sigma_curves")] <- list(function(t) sigma(t) + shift, n)
      list(stage = stage, problem = problem)
    })
  })
}

#' How to find the part of Z that one coordinate's noise makes
#'
#' @param problem Problem whose diffusion matrix keeps the directions of its rows.
#' @return Function of a coordinate's position. It gives `from` and `onto`, of length d, such that
#'   the part is `sum(z * from) * onto`.
#' @noRd
own_noise <- function(problem) {
  forward <- without_memory(problem$forward)
  if (!any(forward[["correlation"]] != 0)) {
    return(function(j) {
      unit <- as.double(seq_len(forward$dim) == j)
      list(from = unit, onto = unit)
    })
  }
  b <- matrix(evaluate_diffusion(forward, problem_start(problem), rbind(forward$x0)), forward$dim)
  b <- b / pmax(sqrt(rowSums(b^2)), 1e-300)
  parts <- svd(b)
  inverse <- parts$v %*% (ifelse(parts$d > 1e-7, 1 / parts$d, 0) * t(parts$u))
  function(j) list(from = inverse[, j], onto = b[j, ])
}

#' The move of the start time
#'
#' It goes forward only, since the problem need not be defined earlier.
#'
#' @inheritParams volatility_moves
#' @return List from `new_move()`.
#' @noRd
time_move <- function(control, stage) {
  start <- control$dates[1]
  span <- problem_span(control$problem)
  # Trees keep their times, but for the first, unless a long move repays new ones.
  needs_trees <- !is_direct(stage) && control$dates[2] - start >= span / 4
  part <- if (is_direct(stage) || needs_trees) "stretch" else "step"
  end <- if (part == "stretch") control$dates[2] else stage$model$times[2]
  # Y jumps across an event at the start, and theta is its slope just after.
  slack <- date_slack(0, span)
  dates <- event_times(control$problem)
  has_event <- !is.na(match_dates(start, dates, slack))
  state <- drop(settle_paths(control$problem, start, rbind(start_state(control$problem)))$x)
  apply <- function(stage, problem, by) {
    grid <- if (is_direct(stage)) "times" else c("model", "times")
    times <- stage$fit[[grid]]
    stage$fit[[grid]] <- times + by * pmax((end - times) / (end - start), 0)
    list(stage = stage, problem = restart_problem(problem, start + by, state))
  }
  # A shorter span takes whole jumps off some paths, and a longer move dilutes that noise.
  if (part == "stretch" && has_jumps(control$problem$forward)) part <- "jumps"
  # An update need not be a node of the grid, but no move may pass it.
  sizes <- (min(end, dates[dates > start + slack]) - start) * greek_tuning$time_move
  longest <- sizes[["longest"]]
  new_move("theta", NA, span, sizes[[part]], has_event + 0:3, apply, needs_trees, longest)
}

# Time grids of the model-tree method, and the weights that combine a grid with coarser ones.

#' A function from a number of steps to a solve's grid. The search asks often, so it remembers.
#'
#' @inheritParams graded_grid
#' @param settings List from `solve_settings()`. Its `times` or `n_steps` fix the grid.
#' @noRd
grid_maker <- function(dates, settings, multiple, is_graded) {
  if (!is.null(settings$n_steps)) multiple <- 1
  grids <- list()
  function(n_steps) {
    key <- as.character(n_steps)
    grids[[key]] <<- grids[[key]] %||% if (is.null(settings$times)) {
      graded_grid(dates, settings$n_steps %||% n_steps, multiple, is_graded)
    } else {
      grid_with_dates(dates, settings$times)
    }
    grids[[key]]
  }
}

#' A grid through given dates
#'
#' A short stretch between dates can hold much of the error, so none gets far under an equal share
#' of the steps.
#'
#' @param dates Double vector from `fixed_dates()`.
#' @param n_steps Count. It is raised if there are more stretches between dates.
#' @param multiple Count. Each stretch has a multiple of this many steps, so that it can be thinned.
#' @param is_graded Flag: whether steps shrink towards each date, where Y may have a kink.
#' @return Increasing double vector.
#' @noRd
graded_grid <- function(dates, n_steps, multiple = 1, is_graded = TRUE) {
  lengths <- diff(dates)
  spare <- max(ceiling(n_steps / multiple) - length(lengths), 0)
  weights <- cumsum(c(0, pmax(lengths, mean(lengths) / 2)))
  counts <- multiple * (1 + diff(round(spare * weights / max(weights))))
  shares <- sequence(counts, from = 0) / rep(counts, counts)
  if (is_graded) shares <- sin(pi / 2 * shares)
  c(rep(dates[-length(dates)], counts) + rep(lengths, counts) * shares, max(dates))
}

#' Every second node, counted from each date
#'
#' @param nodes Increasing integer vector of positions in the grid.
#' @param is_date Logical vector over the whole grid.
#' @noRd
thin_nodes <- function(nodes, is_date) {
  nodes[sequence(tabulate(cumsum(is_date[nodes]))) %% 2 == 1]
}

#' The grids on which fresh paths are swept, with their weights
#'
#' A second-order scheme takes its value from the fine grid and its bias from one coarser grid; a
#' third only shows the order. A first-order scheme extrapolates from two grids, and takes its bias
#' from the third.
#'
#' @param dates Double vector from `fixed_dates()`.
#' @param times Increasing double vector.
#' @param is_first_order,is_american Flags.
#' @return List of results of `new_level()`.
#' @noRd
grid_levels <- function(dates, times, is_first_order, is_american = FALSE) {
  is_date <- times %in% dates
  nodes <- list(seq_along(times))
  squares <- sum(diff(times)^2)
  while (length(nodes) < 3) {
    finer <- nodes[[length(nodes)]]
    coarser <- thin_nodes(finer, is_date)
    square <- sum(diff(times[coarser])^2)
    # Too few steps are nowhere near their limit, and may not even be stable.
    shows_order <- length(coarser) > 4 && 2 * length(coarser) == length(finer) + 1
    is_wanted <- length(nodes) == 1 || is_first_order || shows_order
    if (!is_wanted || square < 1.4 * squares[length(squares)]) break
    nodes <- c(nodes, list(coarser))
    squares <- c(squares, square)
  }
  weights <- level_weights(squares, is_first_order)
  windows <- z_windows(times, if (is_first_order) 4 else 2, dates[2])
  if (is_american) windows <- windows[1]
  lapply(seq_along(nodes), function(level) {
    value <- weights$value[level]
    z_weights <- if (value != 0) value * z_extrapolation(times[nodes[[level]]], windows)
    new_level(nodes[[level]], value, weights$bias[level], z_weights)
  })
}

#' One grid of an estimate, as the core reads it
#'
#' @param nodes Increasing integer vector of positions in the finest grid.
#' @param value_weight,bias_weight Numbers.
#' @param z_weights Matrix from `z_extrapolation()`, or `NULL`.
#' @noRd
new_level <- function(nodes, value_weight, bias_weight, z_weights = NULL) {
  list(
    nodes = nodes - 1, value_weight = value_weight, bias_weight = bias_weight,
    z_weights = z_weights %||% matrix(0, 0, 0)
  )
}

#' Weights on the grids for the value and for its bias
#'
#' @param squares Double vector: each grid's sum of squared steps, finest first.
#' @param is_first_order Flag.
#' @return List of `value` and `bias`, each like `squares`.
#' @noRd
level_weights <- function(squares, is_first_order) {
  # Kinks lower the order. This share of the gap lies between those of orders one and two.
  share <- function(ratio) 1 / (ratio^log2(3) - 1)
  extrapolate <- function(pair) c(pair[2], -pair[1]) / diff(pair)
  if (length(squares) == 1) {
    list(value = 1, bias = 0)
  } else if (!is_first_order) {
    unused <- numeric(length(squares) - 2)
    list(value = c(1, 0, unused), bias = c(-1, 1, unused) * share(squares[2] / squares[1]))
  } else if (length(squares) == 2) {
    list(value = extrapolate(squares), bias = extrapolate(squares) - c(1, 0))
  } else {
    value <- c(extrapolate(squares[1:2]), 0)
    gap <- c(0, extrapolate(squares[2:3])) - value
    list(value = value, bias = gap * share(squares[3] / squares[2]))
  }
}

#' The ends of the spans of time from which Z0 may be estimated, each twice the last
#'
#' @param times Increasing double vector.
#' @param least Count of steps in the first span.
#' @param last Number: the latest end.
#' @noRd
z_windows <- function(times, least, last) {
  n_steps <- sum(times <= last) - 1
  times[1 + unique(pmin(least * 2^(0:3), n_steps))]
}

#' Weights that extend the steps' mean Z back to the start along a fitted line
#'
#' @param times Increasing double vector.
#' @param windows Double vector from `z_windows()`.
#' @return Matrix, steps x windows.
#' @noRd
z_extrapolation <- function(times, windows) {
  dt <- diff(times)
  middles <- times[-1] - times[1] - dt / 2
  columns <- lapply(windows, function(end) {
    weights <- dt * (times[-1] <= max(end, times[2]))
    weights <- weights / sum(weights)
    centre <- sum(weights * middles)
    spread <- sum(weights * (middles - centre)^2)
    if (sum(weights > 0) == 1) weights else weights * (1 - centre * (middles - centre) / spread)
  })
  do.call(cbind, columns)
}

# Y, Z and delta along one coordinate.

#' Fresh states at some times, on the paths whose contract has not ended
#'
#' @param fit List of class `fbsde_solution`.
#' @param times Double vector.
#' @param seed Whole number.
#' @return List of matrices, paths x n, one for each time.
#' @noRd
sample_states <- function(fit, times, seed) {
  start <- problem_start(fit$problem)
  steps <- seq(start, max(times), length.out = 9)
  grid <- grid_with_dates(c(start, fit$problem$horizon), c(times, steps))
  nsim <- max(100, min(1000, 2^21 %/% (length(grid) * sum(fit$problem$dims))))
  paths <- simulate_at(fit, nsim, seed, grid)
  lapply(match_dates(times, grid, date_slack(start, max(grid))), function(i) {
    is_open <- is_open_at(paths, i)
    state_before(paths, i)[is_open | sum(is_open) < 10, , drop = FALSE]
  })
}

#' The state whose other coordinates a picture keeps
#'
#' @param states Matrix, paths x n.
#' @return Matrix with one row. In high dimension no path comes near the medians, so it is a path's.
#' @noRd
anchor_state <- function(states) {
  if (ncol(states) <= 3) t(apply(states, 2, stats::median)) else states[1, , drop = FALSE]
}

#' An axis's title, which says where the other coordinates are
#'
#' @param problem List of class `fbsde_problem`.
#' @param shown Integer vector, the coordinates on the axes. The first is on this one.
#' @noRd
axis_label <- function(problem, shown) {
  labels <- state_labels(problem)
  others <- labels[-shown]
  if (length(others) == 0) {
    return(labels[shown[1]])
  }
  where <- paste("median", toString(others))
  if (length(labels) > 3) where <- "the others on one random path"
  paste0(labels[shown[1]], "  (", where, ")")
}

#' The span of one coordinate that a picture shows
#'
#' @inheritParams sample_states
#' @param states Matrix, paths x n.
#' @param coordinate Index.
#' @param tail Number: the share of the states that is left out on each side.
#' @return Two numbers. They take in a region, and a barrier that is near.
#' @noRd
shown_span <- function(fit, states, coordinate, tail = 0.01) {
  ends <- stats::quantile(states[, coordinate], c(tail, 1 - tail), names = FALSE)
  ends <- range(ends, fit[["region"]]$lower[coordinate], fit[["region"]]$upper[coordinate])
  bounds <- vapply(state_range(fit$problem), `[`, 0, coordinate)
  is_near <- abs(bounds - ends) < diff(ends) / 8 & bounds != lowest_state(fit$problem)[coordinate]
  just_inside <- bounds + c(1, -1) * 1e-6 * diff(ends)
  unname(ifelse(is_near, just_inside, pmin(pmax(ends, bounds[1]), bounds[2])))
}

#' A line of states along one coordinate
#'
#' @param anchor Matrix with one row.
#' @param coordinate Index.
#' @param ends Two numbers.
#' @param n Count of states.
#' @noRd
line_through <- function(anchor, coordinate, ends, n = 101) {
  line <- anchor[rep(1, n), , drop = FALSE]
  line[, coordinate] <- seq(ends[1], ends[2], length.out = n)
  line
}

#' The solution along one coordinate, at one time
#'
#' @param t Number.
#' @param states Matrix from `sample_states()`.
#' @inheritParams y_label
#' @return List of `t`, and of the matrices `x`, `y` and `z`.
#' @noRd
section_at <- function(t, states, fit, view) {
  ends <- shown_span(fit, states, view$coordinate)
  if (t > problem_start(fit$problem) || ends[1] < ends[2]) {
    x <- line_through(anchor_state(states), view$coordinate, ends)
    values <- predict_with_region(fit, t, x)
    return(list(t = t, x = x, y = keep_sign(values$y, fit$problem, x), z = values$z))
  }
  # The paths have not spread yet, so fresh ones start from where they will soon be.
  later <- sample_states(fit, t + problem_span(fit$problem) / 5, view$seed)[[1]]
  ends <- shown_span(fit, later, view$coordinate)
  x <- line_through(anchor_state(states), view$coordinate, ends, 17)
  c(list(t = t, x = x), solution_at(fit, list(t = rep(t, nrow(x)), x = x))[c("y", "z")])
}

#' Y, Z or delta along one coordinate, at several times
#'
#' @inheritParams y_label
#' @param kind `"y"`, `"z"` or `"delta"`.
#' @noRd
section_panel <- function(fit, view, kind) {
  problem <- fit$problem
  j <- view$coordinate
  exact <- problem[["reference"]][[if (kind == "y") "y" else "z"]]
  curves <- lapply(view$sections, function(section) {
    t <- section$t
    curve <- function(x, values, is_exact) {
      shown <- section_values(fit, view, kind, t, x, matrix(values, nrow(x)))
      line_rows(x[, j], shown, time_key(t), t, is_exact)
    }
    # An exact solution is smooth, and can be slow.
    few <- section$x[unique(round(seq(1, nrow(section$x), length.out = 26))), , drop = FALSE]
    fitted <- curve(section$x, if (kind == "y") section$y else section$z, FALSE)
    rbind(fitted, if (!is.null(exact)) curve(few, exact(t, few), TRUE))
  })
  m <- length(fit$y0)
  d <- problem$dims[["d"]]
  along <- state_labels(problem)[j]
  label <- switch(kind,
    y = y_label(fit, view),
    z = index_names("Z", d, m)[view$component + m * (min(j, d) - 1)],
    delta = paste0("d", y_label(fit, view), " / d", along)
  )
  data <- do.call(rbind, curves)
  title <- paste(if (kind == "delta") "Delta" else label, "against", along)
  if (all(is.na(data$y))) {
    data <- line_rows(range(data$x), 0, NA)
    title <- paste("Z does not determine delta in", along)
    data$y[2] <- NA
  }
  new_panel(
    data, title, axis_label(problem, j), label,
    bars = if (kind == "y") interval_bars(fit, view), marks = barrier_marks(problem, j, TRUE)
  )
}

#' The column of Y, Z or the gradient that a panel shows
#'
#' @inheritParams section_panel
#' @param t Number.
#' @param x Matrix, states x n.
#' @param values Matrix of Y for the kind `"y"`, and otherwise of Z.
#' @noRd
section_values <- function(fit, view, kind, t, x, values) {
  m <- length(fit$y0)
  if (kind != "delta") {
    return(values[, view$component + m * (min(view$coordinate, ncol(values) / m) - 1)])
  }
  t <- reading_time(solved_problem(fit), t)
  found <- gradient_from_z(fit$problem$forward, t, x, replace(values, is.na(values), 0))
  column <- view$component + m * (view$coordinate - 1)
  if (column > ncol(found$gradient)) {
    return(NA_real_)
  }
  replace(found$gradient[, column], found$is_free[, column] | is.na(values[, 1]), NA)
}

#' The label of a time's colour
#'
#' @param t Number.
#' @noRd
time_key <- function(t) {
  paste("t =", if (abs(t) < 10) signif(t, 3) else round(t, 2))
}

#' Y0 with its interval, and on request a few values of each section with theirs
#'
#' @inheritParams y_label
#' @return Data frame, the `bars` of a panel.
#' @noRd
interval_bars <- function(fit, view) {
  k <- view$component
  ends <- stats::confint(fit)[k, ]
  start <- data.frame(
    x = start_state(fit$problem)[view$coordinate], y = fit$y0[[k]], lower = ends[[1]],
    upper = ends[[2]], key = "Y0, 95% interval"
  )
  fresh <- lapply(if (view$interval) view$sections, function(section) {
    x <- section$x[round(seq(1, nrow(section$x), length.out = 5)), , drop = FALSE]
    values <- solution_at(fit, list(t = rep(section$t, 5), x = x), interval = TRUE)
    columns <- lapply(values[c("y", "lower", "upper")], function(value) value[, k])
    data.frame(x = x[, view$coordinate], columns, key = time_key(section$t))
  })
  do.call(rbind, c(list(start), fresh))
}

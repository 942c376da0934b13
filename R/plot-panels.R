# What the pictures show, apart from how base graphics or ggplot2 draws it.

#' One panel of a picture
#'
#' @param data Data frame with the columns `x`, `y`, `group` (one value for each line), `key` (the
#'   label of its colour, or `NA` for grey) and `exact` (logical; exact lines are dashed).
#' @param title,xlab,ylab Strings.
#' @param points Flag: whether the rows are drawn as points rather than lines.
#' @noRd
new_panel <- function(data, title, xlab, ylab, points = FALSE) {
  list(data = data, title = title, xlab = xlab, ylab = ylab, points = points)
}

#' The panels that a user asked of a solution
#'
#' @param fit List of class `fbsde_solution`.
#' @inheritParams plot.fbsde_solution
#' @return List of panels.
#' @noRd
solution_panels <- function(fit, which, coordinate, times, component, seed) {
  validate_solution(fit)
  kinds <- c("y", "z", "paths", "hedge", if (has_obstacle(fit)) "exercise")
  if (length(which) == 0) which <- kinds
  if ("exercise" %in% which && !has_obstacle(fit)) {
    raise_error("This problem has no {.arg obstacle}, so there is no exercise region to plot.")
  }
  which <- vapply(which, check_choice, "", "which", kinds, USE.NAMES = FALSE)
  view <- list(
    coordinate = find_coordinate(coordinate, fit$problem$forward$state_names),
    component = check_count(component, "component", max = length(fit$y0)),
    times = check_times(fit, times %||% default_plot_times(fit), "times"),
    seed = resolve_seed(seed)
  )
  lapply(which, function(kind) {
    switch(kind,
      y = ,
      z = section_panel(fit, view, kind),
      paths = paths_panel(fit, view),
      exercise = exercise_panel(fit, view),
      hedge = hedge_panel(sample_hedge(fit, view$seed), view$component)
    )
  })
}

#' The times of a solution's grid nearest to a few fractions of the horizon
#'
#' @param fit List of class `fbsde_solution`.
#' @noRd
default_plot_times <- function(fit) {
  grid <- choose_dates(fit)[-1]
  span <- problem_span(fit$problem)
  nearest <- function(share) grid[which.min(abs(fit$problem$horizon - grid - share * span))]
  unique(vapply(c(0.8, 0.5, 0.2), nearest, 0))
}

#' The position of a coordinate
#'
#' @param coordinate Count or string.
#' @param labels Character vector, the names of all coordinates.
#' @noRd
find_coordinate <- function(coordinate, labels, arg = "coordinate") {
  if (is.character(coordinate)) {
    return(match(check_choice(coordinate, arg, labels), labels))
  }
  check_count(coordinate, arg, max = length(labels))
}

#' Fresh states at one time
#'
#' @param fit List of class `fbsde_solution`.
#' @param t Number.
#' @param seed Whole number.
#' @param nsim Count.
#' @return Matrix, `nsim` x n.
#' @noRd
sample_states <- function(fit, t, seed, nsim = 500) {
  horizon <- fit$problem$horizon
  grid <- unique(c(seq(problem_start(fit$problem), t, length.out = 9), horizon))
  slice(simulate_at(fit, nsim, seed, grid)$x, match(t, grid))
}

#' A line of states through the visited region, along one coordinate
#'
#' @param states Matrix, paths x n.
#' @param coordinate Index.
#' @return Matrix, 101 x n.
#' @noRd
section_through <- function(states, coordinate) {
  # In high dimension no path comes near the point of medians.
  anchor <- if (ncol(states) <= 3) apply(states, 2, stats::median) else states[1, ]
  ends <- stats::quantile(states[, coordinate], c(0.01, 0.99))
  line <- matrix(anchor, 101, ncol(states), byrow = TRUE, dimnames = dimnames(states))
  line[, coordinate] <- seq(ends[[1]], ends[[2]], length.out = 101)
  line
}

#' Y or Z along one coordinate, at several times
#'
#' @param fit List of class `fbsde_solution`.
#' @param view List of the checked `coordinate`, `component`, `times` and `seed`.
#' @param kind `"y"` or `"z"`.
#' @noRd
section_panel <- function(fit, view, kind) {
  m <- length(fit$y0)
  d <- fit$problem$dims[["d"]]
  column <- view$component + if (kind == "z") m * (min(view$coordinate, d) - 1) else 0
  exact <- fit$problem[["reference"]][[kind]]
  curves <- lapply(view$times, function(t) {
    x <- section_through(sample_states(fit, t, view$seed), view$coordinate)
    curve <- function(x, values, is_exact) {
      data.frame(
        x = x[, view$coordinate], y = matrix(values, nrow(x))[, column], group = paste(t, is_exact),
        key = paste("t =", signif(t, 3)), exact = is_exact
      )
    }
    # An exact solution is smooth, and can be slow.
    few <- x[seq(1, nrow(x), by = 4), , drop = FALSE]
    fitted <- predict_at(fit, t, x)[[kind]]
    rbind(curve(x, fitted, FALSE), if (!is.null(exact)) curve(few, exact(t, few), TRUE))
  })
  label <- if (kind == "y") index_names("Y", m)[column] else index_names("Z", d, m)[column]
  along <- fit$problem$forward$state_names[view$coordinate]
  new_panel(do.call(rbind, curves), paste(label, "against", along), along, label)
}

#' Sample paths of Y
#'
#' @inheritParams section_panel
#' @noRd
paths_panel <- function(fit, view) {
  nsim <- 20
  paths <- simulate(fit, nsim = nsim, seed = view$seed)
  data <- data.frame(
    x = rep(paths$times, each = nsim),
    y = matrix(paths$y, ncol = length(fit$y0))[, view$component],
    group = as.character(seq_len(nsim)), key = NA_character_, exact = FALSE
  )
  label <- index_names("Y", length(fit$y0))[view$component]
  new_panel(data, paste("Paths of", label, "against t"), "t", label)
}

#' Where the fitted rule stops: over time for one coordinate, and at one date for more
#'
#' @inheritParams section_panel
#' @noRd
exercise_panel <- function(fit, view) {
  labels <- fit$problem$forward$state_names
  dates <- fit$problem[["exercise_times"]] %||% choose_dates(fit)
  is_inner <- dates > problem_start(fit$problem) & dates < fit$problem$horizon
  if (any(is_inner)) dates <- dates[is_inner]
  mark <- function(t, states, x, y) {
    key <- ifelse(drop(predict_at(fit, t, states)$exercise), "exercise", "continue")
    data.frame(x = x, y = y, group = key, key = key, exact = FALSE)
  }
  if (length(labels) == 1) {
    dates <- dates[unique(round(seq(1, length(dates), length.out = 60)))]
    data <- do.call(rbind, lapply(dates, function(t) {
      states <- section_through(sample_states(fit, t, view$seed), 1)
      mark(t, states, t, states[, 1])
    }))
    return(new_panel(data, paste("Exercise region,", labels, "against t"), "t", labels, TRUE))
  }
  t <- dates[which.min(abs(dates - max(view$times)))]
  axes <- c(view$coordinate, view$coordinate %% length(labels) + 1)
  states <- sample_states(fit, t, view$seed, nsim = min(3000, ceiling(1e6 / length(labels))))
  data <- mark(t, states, states[, axes[1]], states[, axes[2]])
  title <- sprintf("Exercise at t = %.3g, %s against %s", t, labels[axes[2]], labels[axes[1]])
  new_panel(data, title, labels[axes[1]], labels[axes[2]], points = TRUE)
}

#' A hedge that is small enough for a picture
#'
#' @inheritParams sample_states
#' @noRd
sample_hedge <- function(fit, seed) {
  # With more coordinates, an exact solution is a numerical integral for each state.
  compare <- fit$problem$dims[["n"]] == 1 && has_exact_strategy(fit)
  fbsde_hedge(fit, n_paths = 2000, seed = seed, compare = compare)
}

#' The density of a hedge's error
#'
#' @param hedge List of class `fbsde_hedge`.
#' @param component Index of the component of Y.
#' @noRd
hedge_panel <- function(hedge, component) {
  component <- check_count(component, "component", max = NCOL(hedge$error))
  fitted <- as.matrix(hedge$error)[, component]
  ends <- grDevices::extendrange(stats::quantile(fitted, c(0.002, 0.998)), f = 0.1)
  curve <- function(errors, is_exact) {
    density <- stats::density(errors, n = 256, from = ends[1], to = ends[2])
    data.frame(
      x = density$x, y = density$y, group = as.character(is_exact), key = "fitted hedge",
      exact = is_exact
    )
  }
  exact <- if (!is.null(hedge[["exact_error"]])) as.matrix(hedge$exact_error)[, component]
  data <- rbind(curve(fitted, FALSE), if (!is.null(exact)) curve(exact, TRUE))
  new_panel(data, "Density of the hedge error", "wealth - payoff", "density")
}

#' Plot a solution or a hedge
#'
#' `plot()` draws with base graphics, and `ggplot2::autoplot()` gives the same panels as facets. The
#' exact solution, where the problem has one, is dashed.
#' \describe{
#'   \item{`"y"`, `"z"`}{Y, and the entry of Z for that coordinate's noise, over the central 98% of
#'     one coordinate at several times. The other coordinates stay at their medians or, with more
#'     than three, on one simulated path.}
#'   \item{`"paths"`}{Y along 20 fresh paths.}
#'   \item{`"hedge"`}{The density of the error of [fbsde_hedge()] on 2,000 paths. The exact hedge
#'     is added if the state has one coordinate.}
#'   \item{`"exercise"`}{Where the fitted rule stops. With one coordinate it is shown over time.
#'     With more, it is shown for `coordinate` and the next one, at the exercise date nearest to the
#'     last of `times`.}
#' }
#'
#' @param x,object A solution from [fbsde_solve()] by a tree method, or the result of
#'   [fbsde_hedge()].
#' @param which The panels to draw. The default is all that apply.
#' @param coordinate The position or name of the coordinate to vary.
#' @param times The times at which Y and Z are drawn. The default is three times of the grid.
#' @param component The component of Y, if m > 1.
#' @param seed The seed of the fresh paths.
#' @param ... For `plot()`, graphical parameters such as `main` or `xlim`, used in every panel.
#' @return `plot()` returns `x`, invisibly. `autoplot()` returns a ggplot.
#' @examples
#' fit <- fbsde_solve(example_black_scholes(), seed = 1)
#' plot(fit)
#' plot(fit, which = "z", times = c(0.1, 0.3))
#' @export
plot.fbsde_solution <- function(x, which = NULL, coordinate = 1, times = NULL, component = 1,
                                seed = 1, ...) {
  parameters <- graphical_parameters(...)
  draw_panels(solution_panels(x, which, coordinate, times, component, seed), parameters)
  invisible(x)
}

#' @rdname plot.fbsde_solution
#' @export
plot.fbsde_hedge <- function(x, component = 1, ...) {
  draw_panels(list(hedge_panel(x, component)), graphical_parameters(...))
  invisible(x)
}

# nolint start: object_name_linter. The generic fixes these names.

#' @rdname plot.fbsde_solution
#' @exportS3Method ggplot2::autoplot
autoplot.fbsde_solution <- function(object, which = NULL, coordinate = 1, times = NULL,
                                    component = 1, seed = 1, ...) {
  check_dots_empty(...)
  ggplot_panels(solution_panels(object, which, coordinate, times, component, seed))
}

#' @rdname plot.fbsde_solution
#' @exportS3Method ggplot2::autoplot
autoplot.fbsde_hedge <- function(object, component = 1, ...) {
  check_dots_empty(...)
  ggplot_panels(list(hedge_panel(object, component)))
}

# nolint end

#' Collect the graphical parameters of a plot, refusing any other argument
#'
#' @param ... The caller's dots.
#' @return Named list.
#' @noRd
graphical_parameters <- function(...) {
  parameters <- list(...)
  known <- c(names(formals(graphics::plot.default)), names(graphics::par()))
  unknown <- setdiff(rlang::names2(parameters), setdiff(known, c("x", "y", "type")))
  if (length(unknown) > 0) {
    raise_error(c(
      "{.arg {unknown[1]}} is neither an argument of this plot nor a graphical parameter.",
      i = "Choose panels with {.arg which}; see {.code ?plot.fbsde_solution}."
    ))
  }
  parameters
}

#' The colours of a panel's keys
#'
#' @param panel List from `new_panel()`.
#' @return Character vector named by key.
#' @noRd
key_colours <- function(panel) {
  keys <- unique(stats::na.omit(panel$data$key))
  fixed <- c(continue = "grey75", exercise = "#CC3311", "fitted hedge" = "#9970AB")
  if (all(keys %in% names(fixed))) {
    return(fixed[names(fixed) %in% keys])
  }
  palette <- c("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
  stats::setNames(rep_len(palette, length(keys)), keys)
}

#' Draw panels with base graphics
#'
#' @param panels List of panels.
#' @param parameters Named list of graphical parameters.
#' @noRd
draw_panels <- function(panels, parameters) {
  if (length(panels) > 1) {
    old <- graphics::par(
      mfrow = rev(grDevices::n2mfrow(length(panels))), mar = c(3.5, 3.5, 2, 1), mgp = c(2.2, 0.7, 0)
    )
    on.exit(graphics::par(old))
  }
  for (panel in panels) draw_panel(panel, parameters)
}

#' Draw one panel with base graphics
#'
#' @param panel List from `new_panel()`.
#' @param parameters Named list of graphical parameters.
#' @noRd
draw_panel <- function(panel, parameters) {
  data <- panel$data
  frame <- list(
    x = range(data$x), y = range(data$y, finite = TRUE), type = "n", bty = "l",
    main = panel$title, xlab = panel$xlab, ylab = panel$ylab, font.main = 1, cex.main = 1
  )
  do.call(graphics::plot.default, utils::modifyList(frame, parameters))
  colours <- key_colours(panel)
  colour <- ifelse(is.na(data$key), "grey45", colours[data$key])
  if (panel$points) {
    graphics::points(data$x, data$y, col = colour, pch = 16, cex = 0.5)
  } else {
    for (rows in split(seq_along(colour), data$group)) {
      style <- line_style(colour[rows[1]], data$exact[rows[1]], !is.na(data$key[rows[1]]))
      do.call(graphics::lines, c(list(data$x[rows], data$y[rows]), style))
    }
  }
  draw_legend(panel, colours)
}

#' How lines are drawn
#'
#' @param colour Character vector.
#' @param is_exact,is_bold Logical vectors, one for each line.
#' @return List of graphical parameters.
#' @noRd
line_style <- function(colour, is_exact, is_bold = TRUE) {
  list(
    col = ifelse(is_exact, "black", colour), lty = 1 + is_exact,
    lwd = ifelse(is_bold & !is_exact, 2.5, 1)
  )
}

#' Draw a panel's legend where it covers least
#'
#' @param panel List from `new_panel()`.
#' @param colours Character vector named by key.
#' @noRd
draw_legend <- function(panel, colours) {
  data <- panel$data
  labels <- c(names(colours), if (any(data$exact)) "exact")
  if (length(labels) < 2 && !panel$points) {
    return(invisible())
  }
  style <- line_style(colours[labels], labels == "exact")
  if (panel$points) style <- list(col = colours, pch = 16)
  legend <- function(...) do.call(graphics::legend, c(list(..., legend = labels, bty = "n"), style))
  count_covered <- function(place) {
    box <- legend(place, plot = FALSE)$rect
    is_across <- data$x >= box$left & data$x <= box$left + box$w
    sum(is_across & data$y <= box$top & data$y >= box$top - box$h, na.rm = TRUE)
  }
  places <- c("topleft", "topright", "bottomright", "bottomleft", "left", "right")
  legend(places[which.min(vapply(places, count_covered, 0))])
}

#' Make a ggplot with one facet for each panel
#'
#' @param panels List of panels.
#' @importFrom rlang .data
#' @noRd
ggplot_panels <- function(panels) {
  data <- do.call(rbind, lapply(panels, function(panel) {
    cbind(panel$data, panel = panel$title, points = panel$points)
  }))
  data$panel <- factor(data$panel, unique(data$panel))
  colours <- unlist(lapply(panels, key_colours))
  colours <- colours[unique(names(colours))]
  is_grey <- is.na(data$key)
  is_bold <- !data$points & !data$exact & !is_grey
  coloured <- ggplot2::aes(colour = .data$key)
  only <- if (length(panels) == 1) panels[[1]]
  ggplot2::ggplot(data, ggplot2::aes(.data$x, .data$y, group = .data$group)) +
    list(
      if (any(is_grey)) ggplot2::geom_line(data = data[is_grey, ], colour = "grey45"),
      if (any(is_bold)) ggplot2::geom_line(coloured, data[is_bold, ], lwd = 1),
      if (any(data$points)) ggplot2::geom_point(coloured, data[data$points, ], size = 0.6),
      if (any(data$exact)) ggplot2::geom_line(ggplot2::aes(linetype = "exact"), data[data$exact, ]),
      if (any(data$exact)) ggplot2::scale_linetype_manual(values = "dashed"),
      if (!all(is_grey)) ggplot2::scale_colour_manual(values = colours, breaks = names(colours)),
      ggplot2::facet_wrap("panel", scales = "free"),
      ggplot2::labs(x = only$xlab, y = only$ylab, colour = NULL, linetype = NULL)
    )
}

axis_titles <- c(
  n_steps = "Time steps", n_paths = "Paths", iterations = "Iterations",
  seconds = "Processor seconds"
)

#' Draw joined points on logarithmic axes, with a legend above them
#'
#' @param points Data frame of `x`, `y`, `series` (which sets the colour) and `variant` (a suffix of
#'   the label; all but `""` are dashed). Points that are missing or not positive are left out.
#' @param labels Two strings, the titles of the axes.
#' @param title String or `NULL`.
#' @param ... Passed to [graphics::plot.default()].
#' @noRd
plot_series <- function(points, labels, title = NULL, ...) {
  points <- points[which(points$x > 0 & points$y > 0), ]
  if (nrow(points) == 0) {
    raise_error(c("There is nothing to plot.", i = "Give a reference value or at least two runs."))
  }
  lines <- unique(points[c("series", "variant")])
  palette <- grDevices::palette.colors(8)[c(6, 7, 4, 8, 2, 3, 1)]
  lines$col <- rep_len(palette, nrow(lines))[match(lines$series, unique(lines$series))]
  lines$lty <- ifelse(nzchar(lines$variant), 2, 1)
  lines$pch <- ifelse(nzchar(lines$variant), 1, 16)
  heights <- range(points$y)
  headroom <- max(heights[2] / heights[1], 2)^(0.05 + 0.1 * nrow(lines))
  frame <- list(
    x = range(points$x), y = heights * c(1, headroom), type = "n", log = "xy", bty = "l",
    main = title, cex.main = 1, xlab = labels[1], ylab = labels[2], xaxt = "n", yaxt = "n"
  )
  do.call(graphics::plot.default, utils::modifyList(frame, list(...)))
  has_few_counts <- length(unique(points$x)) <= 8 && all(points$x %% 1 == 0)
  for (side in 1:2) {
    ticks <- if (side == 1 && has_few_counts) unique(points$x) else graphics::axTicks(side)
    graphics::axis(side, ticks, format_whole(ticks))
  }
  for (i in seq_len(nrow(lines))) {
    line <- merge(lines[i, ], points)
    line <- line[order(line$x), ]
    graphics::lines(line$x, line$y, type = "o", col = line$col, lty = line$lty, pch = line$pch)
  }
  graphics::legend(
    "topright", paste0(lines$series, lines$variant),
    col = lines$col, lty = lines$lty, pch = lines$pch, bty = "n", cex = 0.8
  )
}

#' Write numbers in full, with commas between thousands
#'
#' @param x Numeric vector.
#' @noRd
format_whole <- function(x) {
  format(x, big.mark = ",", scientific = FALSE, trim = TRUE, drop0trailing = TRUE)
}

axis_titles <- c(
  n_steps = "Time steps", n_paths = "Paths", iterations = "Iterations", seconds = "Processor seconds"
)

#' Draw joined points on logarithmic axes, with a legend above them
#'
#' @param x,y Numeric vectors of one length. Points that are missing or not positive are left out.
#' @param series Character vector, recycled: the line that each point is on.
#' @param labels Two strings, the titles of the axes.
#' @param title String or `NULL`.
#' @param ... Passed to [graphics::plot.default()].
#' @noRd
plot_series <- function(x, y, series, labels, title = NULL, ...) {
  points <- data.frame(x, y, series)[which(x > 0 & y > 0), ]
  if (nrow(points) == 0) {
    raise_error(c("There is nothing to plot.", i = "Give a reference value or at least two runs."))
  }
  names <- unique(points$series)
  colours <- rep_len(grDevices::palette.colors(8)[c(6, 7, 4, 8, 2, 3, 1)], length(names))
  symbols <- rep_len(c(16, 17, 15, 18, 1, 2), length(names))
  heights <- range(points$y)
  headroom <- max(heights[2] / heights[1], 2)^(0.05 + 0.12 * length(names))
  frame <- list(
    x = range(points$x), y = heights * c(1, headroom), type = "n", log = "xy", bty = "l",
    main = title, cex.main = 1, xlab = labels[1], ylab = labels[2], xaxt = "n", yaxt = "n"
  )
  do.call(graphics::plot.default, utils::modifyList(frame, list(...)))
  for (side in 1:2) {
    ticks <- graphics::axTicks(side)
    if (side == 1 && length(unique(points$x)) <= 8) ticks <- unique(signif(points$x, 3))
    graphics::axis(side, ticks, format_whole(ticks))
  }
  for (i in seq_along(names)) {
    line <- points[points$series == names[i], ]
    line <- line[order(line$x), ]
    graphics::lines(line$x, line$y, type = "o", col = colours[i], pch = symbols[i], lwd = 1.5)
  }
  graphics::legend("topright", names, col = colours, pch = symbols, lwd = 1.5, bty = "n", cex = 0.8)
}

#' Write numbers in full, with commas between thousands
#'
#' @param x Numeric vector.
#' @noRd
format_whole <- function(x) {
  format(x, big.mark = ",", scientific = FALSE, trim = TRUE, drop0trailing = TRUE)
}

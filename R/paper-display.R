#' Show a rerun of the paper's experiments
#'
#' `print()` gives one block for each part and series, with the published figures beside ours; in
#' knitr the blocks become tables. A star marks an error that is worse than the published one by
#' more than three standard errors. `plot()` draws the errors, with the published ones where they
#' exist.
#'
#' @param x A result of [paper_table()], [paper_figure()] or [paper_study()].
#' @param ... For `plot()`, passed to [graphics::plot.default()]. Otherwise ignored.
#' @return `x`, invisibly.
#' @examples
#' black_scholes <- paper_table(3, "stored")
#' print(black_scholes)
#' plot(black_scholes)
#' @export
print.fbsde_paper <- function(x, ...) {
  for (block in paper_blocks(x)) {
    writeLines(strwrap(block$title, exdent = 2))
    print(block$table, row.names = FALSE)
    writeLines("")
  }
  invisible(x)
}

#' @exportS3Method knitr::knit_print
knit_print.fbsde_paper <- function(x, ...) { # nolint: object_name_linter.
  tables <- lapply(paper_blocks(x), function(block) {
    c("", knitr::kable(block$table, "pipe", align = "r", row.names = FALSE, caption = block$title))
  })
  knitr::asis_output(paste(c(unlist(tables), ""), collapse = "\n"))
}

# A choice of columns can no longer be laid out as the paper's table, so it is a plain data frame.
#' @export
`[.fbsde_paper` <- function(x, ...) {
  out <- NextMethod()
  if (is.data.frame(out) && !identical(names(out), names(x))) as.data.frame(out) else out
}

#' Lay results out for reading
#'
#' @param x Data frame of class `fbsde_paper`.
#' @return List with one element a block: its `title`, and its `table` of strings.
#' @noRd
paper_blocks <- function(x) {
  lapply(split(x, block_of(x)), function(block) {
    list(title = block_title(block[1, ], all(block$runs > 0)), table = block_table(block))
  })
}

#' The caption of a block
#'
#' @param row Data frame, one row of the block.
#' @param is_complete Flag: whether all of the block's cells were run.
#' @noRd
block_title <- function(row, is_complete) {
  paste0(
    row$source, if (nzchar(row$part) && !row$source %in% paste("Table", 1:3)) {
      paste0(", part ", row$part)
    },
    ": ", if (row$problem == "sine") "absolute" else "relative", " error of ",
    toupper(row$quantity), "0 against ", row$reference, "; ", row$series, ".",
    if (!is.na(row$rate) && row$method == "theta") {
      paste0(
        sprintf(" Rate %.2f", row$rate), if (!is_complete) " over the cells run",
        if (!is.na(row$published_rate)) paste0(" (paper ", row$published_rate, ")"), "."
      )
    }
  )
}

#' The numbers of a block, as text
#'
#' @param block Data frame, the rows of one block.
#' @noRd
block_table <- function(block) {
  show <- function(x, format) ifelse(is.na(x), "", sprintf(format, x))
  error <- function(x) show(x, ifelse(!is.na(x) & x < 1e-3, "%.1e", "%.4f"))
  count <- function(x) ifelse(is.na(x), "", format_whole(x))
  is_reference_off <- abs(block$true_value - block$reference) > 2e-4 * abs(block$reference)
  own <- paste0(error(block$error), ifelse(block$worse %in% TRUE, " *", ""))
  table <- data.frame(
    N = count(block$n_steps), M = count(block$n_paths), Iter. = count(block$iterations),
    Runs = block$runs, Mean = show(block$estimate, "%.4f"),
    Error = ifelse(block$runs == 0, "not run", own), "(paper)" = error(block$published_error),
    "True error" = error(ifelse(is_reference_off, block$true_error, NA)),
    SD = error(block$sd), "(paper)" = error(block$published_sd),
    "CPU s" = show(block$seconds, ifelse(block$runs > 0 & block$seconds < 1, "%.3f", "%.1f")),
    "(paper)" = show(block$published_seconds, "%.1f"),
    check.names = FALSE
  )
  is_used <- vapply(table, function(column) any(nzchar(column)), NA)
  # A published column is read against the one on its left, so that one stays too.
  is_used <- is_used | c((is_used & names(table) == "(paper)")[-1], FALSE)
  stats::setNames(table[is_used], names(table)[is_used])
}

#' @rdname print.fbsde_paper
#' @export
plot.fbsde_paper <- function(x, ...) {
  for (rows in split(x, factor(x$source, unique(x$source)))) {
    panel <- paste(problem_family(rows$problem), rows$part, rows$quantity)
    panels <- split(rows, factor(panel, unique(panel)))
    if (rows$source[1] == "Figure 1") panels$time <- replace(panels[[1]], "quantity", "seconds")
    plot_panels(panels, ...)
  }
  invisible(x)
}

#' Draw the panels of one table or figure side by side
#'
#' @param panels List of data frames of class `fbsde_paper`.
#' @param ... Passed to [graphics::plot.default()].
#' @noRd
plot_panels <- function(panels, ...) {
  old <- graphics::par(mfrow = c(1, length(panels)), mar = c(4, 4, 2, 1))
  on.exit(graphics::par(old))
  for (rows in panels) plot_panel(rows, ...)
}

#' Draw one quantity of one problem
#'
#' @param rows Data frame of class `fbsde_paper`.
#' @param ... Passed to [graphics::plot.default()].
#' @noRd
plot_panel <- function(rows, ...) {
  first <- rows[1, ]
  axis <- if (all(rows$method == "picard")) "iterations" else grid_axis(rows)
  title <- gsub("_", " ", problem_family(first$problem))
  kind <- if (first$problem == "sine") "Absolute" else "Relative"
  label <- paste0(kind, " error of ", toupper(first$quantity), "0")
  lines <- list(rows$error, " (paper)" = rows$published_error)
  if (first$source == "Error against time") {
    axis <- "seconds"
    lines <- list(rows$true_error)
  } else {
    title <- paste0(first$source, ": ", title)
    if (first$problem == "two_rates_100") lines[[" (against the true price)"]] <- rows$true_error
  }
  if (first$quantity == "seconds") {
    label <- axis_titles[["seconds"]]
    lines <- list(rows$seconds)
  }
  points <- data.frame(
    x = rows[[axis]], y = unlist(lines, use.names = FALSE), series = describe_cells(rows, TRUE),
    variant = rep(rlang::names2(lines), each = nrow(rows))
  )
  plot_series(points, c(axis_titles[[axis]], label), title, ...)
}

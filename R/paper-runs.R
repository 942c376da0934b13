#' Get the results for the rows of a table, figure or study
#'
#' @param rows Data frame from `table_rows()`, `figure_rows()` or `study_rows()`.
#' @inheritParams paper_table
#' @return Data frame of class `fbsde_paper`.
#' @noRd
paper_results <- function(rows, size, cache, n_threads) {
  n_threads <- resolve_threads(n_threads)
  cache <- prepare_cache(cache)
  rows$cell <- cell_key(rows)
  rows$series <- describe_cells(rows)
  runs <- if (size == "stored") {
    read_paper_data("paper-runs.csv")
  } else {
    run_cells(if (size == "quick") quick_rows(rows) else rows, size, cache, n_threads)
  }
  compare_with_paper(rows, runs)
}

#' The rows that a quick setting runs: the cheap ones, and the cheapest of each series
#'
#' @param rows Data frame with the `cell_fields`, `source`, `part` and `series`.
#' @noRd
quick_rows <- function(rows) {
  cost <- cell_cost(rows)
  cheapest <- stats::ave(cost, paste(rows$source, rows$part, rows$series), FUN = min)
  rows[cost <= pmax(cheapest, 0.1), ]
}

#' Do the runs that some cells still lack, cheapest first
#'
#' @param rows Data frame with the `cell_fields` and `cell`.
#' @inheritParams paper_table
#' @return Data frame of runs, as from `run_cell()`.
#' @noRd
run_cells <- function(rows, size, cache, n_threads) {
  cells <- rows[!duplicated(rows$cell), ]
  cells <- cells[order(cell_cost(cells)), ]
  bar <- progress_start("Cells", sum(cell_cost(cells)))
  do.call(rbind, lapply(seq_len(nrow(cells)), function(i) {
    cell <- cells[i, ]
    runs <- read_cached_runs(cache, cell$cell)
    repeat {
      wanted <- runs_wanted(cell, runs$seconds, size)
      seed <- setdiff(seq_len(wanted), runs$seed)[1]
      if (is.na(seed)) break
      runs <- rbind(runs, run_cell(cell, seed, n_threads))
      write_cached_runs(cache, runs)
    }
    progress_step(bar, cell_cost(cell))
    runs
  }))
}

#' How many runs a cell should have
#'
#' @param cell Data frame with one row.
#' @param seconds Numeric vector, the times of its runs so far.
#' @param size `"quick"` or `"full"`.
#' @noRd
runs_wanted <- function(cell, seconds, size = "full") {
  if (cell$method == "adi") {
    1
  } else if (size == "quick") {
    if (cell_cost(cell) > 0.5) 2 else 3
  } else {
    if (length(seconds) > 0 && seconds[1] > 60) 2 else 10
  }
}

#' Run one cell once
#'
#' @param cell Data frame with one row.
#' @param seed Count, the number of the run.
#' @param n_threads Count.
#' @return Data frame of `cell` (the key), `seed`, `y0`, `z0` (where d = 1) and `seconds`.
#' @noRd
run_cell <- function(cell, seed, n_threads) {
  given <- function(count) if (!is.na(count)) count
  if (cell$method == "adi") {
    started <- cpu_clock()
    run <- list(y0 = heston_adi(n_steps = cell$n_steps, damping = FALSE)$y0)
    run$seconds <- cpu_clock() - started
  } else {
    # The settings are the paper's, so advice to change them is of no use.
    study <- suppressWarnings(classes = "treebsde_warning_noisy_z", fbsde_convergence(
      cell_problem(cell), cell_method(cell), given(cell$n_steps), given(cell$n_paths),
      runs = 1, seed = seed, n_threads = n_threads
    ))
    run <- attr(study, "runs")
  }
  data.frame(
    cell = cell_key(cell), seed = seed, y0 = c(run$y0),
    z0 = if (length(run$z0) == 1) c(run$z0) else NA_real_, seconds = round(run$seconds, 3)
  )
}

#' Check a cache folder, and make it if need be
#'
#' @param cache String or `NULL`.
#' @noRd
prepare_cache <- function(cache) {
  if (is.null(cache)) {
    return(NULL)
  }
  if (!rlang::is_string(cache) || !nzchar(cache)) {
    refuse_argument("cache", "the path of a folder, or NULL", cache)
  }
  dir.create(cache, showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(cache) || file.access(cache, 2) != 0) {
    raise_error("{.arg cache} must be a folder that can be written to, and {.path {cache}} is not.")
  }
  cache
}

#' The runs of one cell that a cache folder holds
#'
#' @param cache String or `NULL`.
#' @param key String from `cell_key()`.
#' @return Data frame of runs, or `NULL`.
#' @noRd
read_cached_runs <- function(cache, key) {
  path <- file.path(cache, paste0(key, ".csv"))
  if (is.null(cache) || !file.exists(path)) {
    return(NULL)
  }
  types <- c(cell = "character", seed = "integer", y0 = "double", z0 = "double", seconds = "double")
  runs <- tryCatch(
    utils::read.csv(path, colClasses = unname(types), fill = FALSE),
    error = function(cause) NULL, warning = function(cause) NULL
  )
  is_whole <- identical(names(runs), names(types)) && !anyNA(runs[names(types) != "z0"])
  if (!is_whole || !all(runs$cell == key) || anyDuplicated(runs$seed)) {
    raise_error(
      c("The cache file {.path {path}} is damaged.", i = "Delete it to run its cell again."),
      "damaged"
    )
  }
  runs
}

#' Save the runs of one cell, in such a way that an interruption leaves a whole file
#'
#' @param cache String or `NULL`.
#' @param runs Data frame of one cell's runs.
#' @noRd
write_cached_runs <- function(cache, runs) {
  if (!is.null(cache)) {
    partial <- tempfile("partial", cache)
    on.exit(unlink(partial))
    utils::write.csv(runs, partial, row.names = FALSE, quote = FALSE)
    file.rename(partial, file.path(cache, paste0(runs$cell[1], ".csv")))
  }
}

#' The true and the published value of each row's quantity
#'
#' @param rows Data frame with the `cell_fields` and `quantity`.
#' @return Data frame of `true_value` and `reference`.
#' @noRd
row_references <- function(rows) {
  family <- problem_family(rows$problem)
  truths <- lapply(rlang::set_names(unique(family)), function(name) {
    # No formula gives this price. vignette("two-rates") brackets it between 21.172 and 21.177.
    if (name == "two_rates_100") {
      return(c(y = 21.174))
    }
    reference <- cell_problem(list(problem = name, method = "default"))$reference
    c(y = reference$y0[[1]], z = reference$z0[[1]])
  })
  look_up <- function(values) {
    value_of <- function(name, quantity) (values[[name]] %||% truths[[name]])[[quantity]]
    unname(mapply(value_of, family, rows$quantity))
  }
  data.frame(true_value = look_up(truths), reference = look_up(published_references))
}

#' Put the runs' errors beside the published ones
#'
#' @param rows Data frame with the `cell_fields`, `cell`, `series` and the published figures.
#' @param runs Data frame of runs.
#' @noRd
compare_with_paper <- function(rows, runs) {
  rows <- cbind(rows, row_references(rows))
  by_cell <- split(runs, runs$cell)
  is_relative <- rows$problem != "sine"
  measures <- vapply(seq_len(nrow(rows)), function(i) {
    own <- by_cell[[rows$cell[i]]]
    values <- own[[paste0(rows$quantity[i], "0")]] %||% NA_real_
    errors <- run_errors(values, rows$reference[i], is_relative[i])
    c(
      runs = NROW(own), estimate = mean(values), error = mean(errors),
      error_sd = stats::sd(errors), sd = stats::sd(values),
      true_error = mean(run_errors(values, rows$true_value[i], is_relative[i])),
      seconds = if (is.null(own)) NA else mean(own$seconds, na.rm = TRUE)
    )
  }, numeric(7))
  rows <- cbind(rows, t(measures))
  published_spread <- rows$published_sd / ifelse(is_relative, rows$reference, 1)
  own_spread <- ifelse(rows$runs > 1, rows$error_sd, published_spread)
  rows$margin <- 3 * sqrt(own_spread^2 / rows$runs + published_spread^2 / 10)
  rows$worse <- rows$error > rows$published_error + rows$margin
  blocks <- split(rows, block_of(rows))
  rates <- vapply(blocks, function(block) convergence_rate(block$n_steps, block$error), 0)
  rows$rate <- unname(rates[block_of(rows)])
  rows$error_sd <- NULL
  row.names(rows) <- NULL
  structure(rows, class = c("fbsde_paper", "data.frame"))
}

#' Which rows belong together on the page
#'
#' @param rows Data frame with `source`, `part`, `problem`, `series` and `quantity`.
#' @return Factor, with levels in order of appearance.
#' @noRd
block_of <- function(rows) {
  id <- paste(rows$source, rows$part, rows$problem, rows$series, rows$quantity)
  factor(id, unique(id))
}

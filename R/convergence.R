#' Repeat a solve over a grid of steps and paths
#'
#' Solves one problem several times in each cell of a grid, and reports the error, the spread and
#' the time of each cell with the fitted rate of convergence.
#'
#' Run k of every cell has the seed `seed + k - 1`, so any run can be repeated with [fbsde_solve()].
#' Where Y or Z is a vector, errors and spreads are Euclidean norms.
#'
#' @inheritParams fbsde_solve
#' @param n_steps,n_paths Vectors of counts. `NULL` leaves the choice to the method.
#' @param runs Number of runs in each cell.
#' @param reference The true \eqn{Y_0}, or a list of `y0` and `z0`. The examples carry their own.
#'   Without one, the errors and rates are `NA`.
#' @param relative Whether to divide each error by the size of the true value.
#' @param paired `TRUE` takes `n_steps[i]` with `n_paths[i]`; `FALSE` takes every combination.
#' @param distributed Whether to send whole runs to the workers of the current [future::plan()]. The
#'   results are those of one process.
#' @return A data frame of class `fbsde_convergence`, with one row a cell:
#'   \describe{
#'     \item{`n_steps`, `n_paths`, `runs`}{The settings used.}
#'     \item{`y0`}{The mean of \eqn{Y_0} over the runs.}
#'     \item{`error`, `z_error`}{The mean absolute errors of \eqn{Y_0} and \eqn{Z_0}.}
#'     \item{`sd`, `z_sd`}{Their standard deviations over the runs, never relative.}
#'     \item{`seconds`, `elapsed`}{A run's mean processor time, over all threads, and wall time.}
#'     \item{`rate`, `z_rate`}{Minus the slope of log error on log steps, or on log paths if only
#'       those vary. A crossed grid has one rate for each number of paths.}
#'   }
#'   Its attribute `runs` is a data frame of the single runs.
#' @examples
#' study <- fbsde_convergence(
#'   example_sine(), method_theta(),
#'   n_steps = c(2, 4, 8), n_paths = c(2000, 8000, 32000), runs = 5, seed = 1
#' )
#' study
#' plot(study)
#' @export
fbsde_convergence <- function(problem, method = method_model_tree(), n_steps = NULL, n_paths = NULL,
                              runs = 10, reference = NULL, seed = NULL, n_threads = NULL, ...,
                              relative = FALSE, paired = length(n_steps) == length(n_paths),
                              distributed = FALSE, globals = NULL, packages = NULL) {
  check_dots_empty(...)
  check_given("problem")
  validate_problem(problem)
  check_method(method)
  paired <- check_flag(paired, "paired")
  relative <- check_flag(relative, "relative")
  grid <- convergence_grid(n_steps, n_paths, paired)
  runs <- check_count(runs, "runs", max = 1e5)
  truth <- as_reference(reference %||% problem$reference, problem, relative)
  settings <- solve_settings(
    problem$horizon,
    seed = seed, n_threads = n_threads, distributed = distributed, start = problem_start(problem)
  )
  named <- check_named_needs(globals, packages, parent.frame())
  if (settings$distributed) settings$briefing <- brief_workers(probe_problem(problem), named)
  # Cells vary fastest, so that each worker's share holds cheap and costly ones.
  jobs <- expand.grid(cell = seq_len(nrow(grid)), seed = settings$seed + seq_len(runs) - 1)
  results <- solve_jobs(cbind(jobs, grid[jobs$cell, ], row.names = NULL), problem, method, settings)
  cells <- do.call(rbind, lapply(split(results, results$cell), summarise_runs, truth, relative))
  # The axis is the one that the user varied: a method may vary the other by itself.
  axis <- grid_axis(grid)
  is_crossed <- !paired && axis == "n_steps"
  series <- if (is_crossed) match(grid$n_paths, grid$n_paths) else rep(1, nrow(grid))
  rate_of <- function(error) {
    fit_rate <- function(x) convergence_rate(x[[axis]], x[[error]])
    unname(vapply(split(cells, series), fit_rate, 0)[as.character(series)])
  }
  cells[c("rate", "z_rate")] <- lapply(c("error", "z_error"), rate_of)
  row.names(cells) <- NULL
  structure(cells, runs = results, axis = axis, class = c("fbsde_convergence", "data.frame"))
}

#' The cells of a study
#'
#' @inheritParams fbsde_convergence
#' @return Data frame of `n_steps` and `n_paths`, `NA` where the method chooses.
#' @noRd
convergence_grid <- function(n_steps, n_paths, paired) {
  as_counts <- function(x, arg, max) if (is.null(x)) NA else as.double(check_counts(x, arg, max))
  counts <- list(
    n_steps = as_counts(n_steps, "n_steps", 1e6), n_paths = as_counts(n_paths, "n_paths", 1e12)
  )
  if (!paired) {
    return(expand.grid(counts))
  }
  if (length(n_steps) != length(n_paths)) {
    raise_error("With {.code paired = TRUE}, {.arg n_steps} and {.arg n_paths} need one length.")
  }
  as.data.frame(counts)
}

#' Check the true values of a study
#'
#' @param reference Numeric vector, list of `y0` and `z0`, or `NULL`.
#' @inheritParams fbsde_convergence
#' @return List of `y0` (length m) and `z0` (length m d), `NA` where unknown.
#' @noRd
as_reference <- function(reference, problem, relative) {
  if (!is.list(reference)) reference <- list(y0 = reference)
  if (length(reference) > 0 && !any(c("y0", "z0") %in% names(reference))) {
    refuse_argument("reference", "numeric, or a list of `y0` and `z0`", reference)
  }
  read <- function(name, n) {
    value <- reference[[name]]
    if (is.null(value)) rep(NA_real_, n) else check_numbers(c(value), "reference", n)
  }
  m <- problem$dims[["m"]]
  truth <- list(y0 = read("y0", m), z0 = read("z0", m * problem$dims[["d"]]))
  truth$y0 <- order_like(truth$y0, payoff_names(problem), "reference", is_quiet = TRUE)
  if (m == 1) truth$z0 <- order_like(truth$z0, noise_names(problem$forward), "reference", TRUE)
  if (relative && isTRUE(all(truth$y0 == 0))) {
    raise_error("The true Y0 is 0, so there is no relative error. Use {.code relative = FALSE}.")
  }
  truth
}

#' Do the runs of a study
#'
#' @param jobs Data frame of `cell`, `seed`, `n_steps` and `n_paths`.
#' @inheritParams fbsde_convergence
#' @param settings List from `solve_settings()`.
#' @return `jobs` with the counts that were used, `seconds`, `elapsed`, and the matrix columns `y0`
#'   and `z0`.
#' @noRd
solve_jobs <- function(jobs, problem, method, settings) {
  rows <- seq_len(nrow(jobs))
  bar <- if (nrow(jobs) > 1) progress_start("Runs", nrow(jobs))
  columns <- lapply(if (settings$distributed) list(rows) else rows, function(batch) {
    on.exit(progress_step(bar, length(batch)))
    map_tasks(batch, solve_columns, jobs, problem, method, settings = settings)
  })
  values <- t(do.call(cbind, columns))
  y <- 4 + seq_len(problem$dims[["m"]])
  jobs[c("n_steps", "n_paths", "seconds", "elapsed")] <- as.data.frame(values[, 1:4, drop = FALSE])
  jobs$y0 <- values[, y, drop = FALSE]
  jobs$z0 <- values[, -c(1:4, y), drop = FALSE]
  jobs
}

#' Do some runs in this process
#'
#' @param rows Integer vector of rows of `jobs`.
#' @inheritParams solve_jobs
#' @param n_threads Count.
#' @return Matrix with one column a run: steps, paths, processor and wall seconds, Y0, Z0.
#' @noRd
solve_columns <- function(rows, jobs, problem, method, n_threads) {
  given <- function(count) if (!is.na(count)) count
  do.call(cbind, lapply(rows, function(i) {
    started <- cpu_clock()
    fit <- fbsde_solve(
      problem, method, given(jobs$n_steps[i]), given(jobs$n_paths[i]),
      seed = jobs$seed[i], n_threads = n_threads
    )
    c(fit$n_steps %||% NA, fit$n_paths %||% NA, cpu_clock() - started, fit$elapsed, fit$y0, fit$z0)
  }))
}

#' Summarise the runs of one cell
#'
#' @param runs Data frame from `solve_jobs()`.
#' @param truth List from `as_reference()`.
#' @param relative Flag.
#' @return Data frame with one row.
#' @noRd
summarise_runs <- function(runs, truth, relative) {
  error <- function(name) mean(run_errors(runs[[name]], truth[[name]], relative))
  spread <- function(name) sqrt(sum(apply(runs[[name]], 2, stats::var)))
  cell <- data.frame(
    n_steps = mean(runs$n_steps), n_paths = mean(runs$n_paths), runs = nrow(runs), y0 = NA,
    error = error("y0"), sd = spread("y0"), z_error = error("z0"), z_sd = spread("z0"),
    seconds = mean(runs$seconds), elapsed = mean(runs$elapsed)
  )
  cell$y0 <- if (ncol(runs$y0) == 1) mean(runs$y0) else t(colMeans(runs$y0))
  cell
}

#' The distance of each run from the true value
#'
#' @param values Matrix with one row a run, or a vector with one element a run.
#' @param truth Numeric vector, one element a column of `values`.
#' @param relative Flag. A true value of 0 has no relative error.
#' @noRd
run_errors <- function(values, truth, relative) {
  scale <- if (relative) sqrt(sum(truth^2)) else 1
  sqrt(colSums((t(values) - truth)^2)) / if (isTRUE(scale > 0)) scale else NA
}

#' The name of the column along which a study converges
#'
#' @param cells Data frame with `n_steps` and `n_paths`.
#' @noRd
grid_axis <- function(cells) {
  if (length(unique(cells$n_steps)) > 1) "n_steps" else "n_paths"
}

#' Minus the least-squares slope of log error on log size
#'
#' @param size,error Numeric vectors of one length.
#' @return Number, `NA` without two sizes that have an error.
#' @noRd
convergence_rate <- function(size, error) {
  usable <- which(size > 0 & error > 0)
  if (length(unique(size[usable])) < 2) {
    return(NA_real_)
  }
  -stats::cov(log(size[usable]), log(error[usable])) / stats::var(log(size[usable]))
}

#' @rdname fbsde_convergence
#' @param x A result of `fbsde_convergence()`.
#' @param which `"y"` or `"z"`. The plot shows the mean error, or the standard deviation when there
#'   is no reference.
#' @export
plot.fbsde_convergence <- function(x, which = c("y", "z"), ...) {
  which <- check_choice(which, "which", c("y", "z"))
  column <- function(name) x[[paste0(if (which == "z") "z_", name)]]
  has_error <- any(is.finite(column("error")))
  axis <- attr(x, "axis") %||% grid_axis(x)
  is_crossed <- axis == "n_steps" && anyDuplicated(x$n_steps) > 0
  series <- paste0(
    if (is_crossed) paste(format_whole(x$n_paths), "paths") else "Runs",
    ifelse(is.na(column("rate")), "", sprintf(", rate %.2f", column("rate")))
  )
  measure <- if (has_error) "Mean error of" else "Standard deviation of"
  plot_series(
    data.frame(x = x[[axis]], y = column(if (has_error) "error" else "sd"), series, variant = ""),
    labels = c(axis_titles[[axis]], paste0(measure, " ", toupper(which), "0")), ...
  )
  invisible(x)
}

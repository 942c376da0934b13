# Sending tasks to the workers of the current future plan.

# A task that loses its worker this many times is taken to be what kills them.
worker_attempts <- 3

#' Run numbered tasks here, or on the workers of the current future plan
#'
#' @param tasks Vector of task numbers.
#' @param fun Function `(tasks, ..., n_threads)` that gives a matrix with one column a task.
#' @param ... Passed to `fun`.
#' @param settings List from `solve_settings()`.
#' @return Matrix with one column a task, in the order of `tasks`.
#' @noRd
map_tasks <- function(tasks, fun, ..., settings) {
  if (!isTRUE(settings$distributed) || length(tasks) == 0) {
    return(fun(tasks, ..., n_threads = settings$n_threads))
  }
  chunks <- split_tasks(tasks, count_workers())
  job <- list(
    fun = fun, args = list(...), n_threads = settings$worker_threads,
    needs = settings$briefing$needs %||% find_needs(list(fun, ...)), trial = settings$briefing$trial
  )
  results <- run_chunks(job, chunks)
  for (attempt in seq_len(worker_attempts)) {
    lost <- which(vapply(results, inherits, NA, "FutureError"))
    if (length(lost) == 0) break
    if (attempt == worker_attempts || !revive_workers()) refuse_lost_worker(results[[lost[1]]])
    cli::cli_inform("A lost worker's tasks are run again.", class = "treebsde_message_worker")
    results[lost] <- run_chunks(job, chunks[lost])
  }
  do.call(cbind, results)
}

#' The number of workers to share tasks among
#'
#' @return Count, which is finite even for a job scheduler.
#' @noRd
count_workers <- function() {
  check_package("future", "for {.code distributed = TRUE}")
  n_workers <- future::nbrOfWorkers()
  if (is.finite(n_workers)) n_workers else 100
}

#' Cut tasks into one run of neighbours for each worker
#'
#' @param tasks Vector of task numbers.
#' @param n_workers Count.
#' @return List of vectors.
#' @noRd
split_tasks <- function(tasks, n_workers) {
  n_chunks <- min(length(tasks), n_workers)
  unname(split(tasks, ((seq_along(tasks) - 1) * n_chunks) %/% length(tasks)))
}

#' Run each chunk of tasks on a worker, and wait for all
#'
#' @inheritParams run_job
#' @param chunks List of vectors of task numbers.
#' @return List with each chunk's matrix, or the `FutureError` with which its worker was lost.
#' @noRd
run_chunks <- function(job, chunks) {
  globals <- job$needs$globals
  job$needs$globals <- NULL
  launch <- function(chunk) {
    job$seconds <- deadline_state$current - clock()
    task <- list(.treebsde_run = run_job, .treebsde_job = job, .treebsde_chunk = chunk)
    future::future(
      quote(.treebsde_run(.treebsde_job, .treebsde_chunk)),
      substitute = FALSE, packages = union("treebsde", job$needs$packages), seed = NULL,
      globals = c(task, globals)
    )
  }
  futures <- lapply(chunks, function(chunk) tryCatch(launch(chunk), error = identity))
  outcomes <- lapply(futures, function(future) {
    if (rlang::is_condition(future)) future else tryCatch(future::value(future), error = identity)
  })
  lapply(outcomes, function(outcome) {
    if (is_lost_worker(outcome)) {
      return(outcome)
    }
    if (rlang::is_condition(outcome)) {
      raise_error("The workers could not start on their tasks.", "distributed", parent = outcome)
    }
    if (is.null(outcome$error)) outcome$columns else stop(outcome$error)
  })
}

#' Do a worker's share of the tasks
#'
#' @param job List of `fun`, `args`, `n_threads` (`NULL` for the worker's own count), `needs` (from
#'   `find_needs()`), `trial` (from `new_trial()`, or `NULL`) and `seconds` (to the deadline).
#' @param chunk Vector of task numbers.
#' @return List of `columns`, or of `error`, which is so kept apart from failures of the workers.
#' @noRd
run_job <- function(job, chunk) {
  old_options <- options(job$needs$options)
  on.exit(options(old_options))
  run <- function() {
    check_trial(job$trial)
    rlang::exec(job$fun, chunk, !!!job$args, n_threads = resolve_threads(job$n_threads))
  }
  tryCatch(
    list(columns = within_deadline(clock() + job$seconds, run())),
    error = function(cause) list(error = cause)
  )
}

#' Whether an outcome says that a worker died or cannot be reached
#'
#' Older versions of future say so in words only.
#'
#' @param outcome Any object.
#' @noRd
is_lost_worker <- function(outcome) {
  signs <- "failed to (receive|retrieve|call|send|assign|launch)|connection|no longer|expired"
  inherits(outcome, "FutureInterruptError") ||
    (inherits(outcome, "FutureError") && grepl(signs, tolower(conditionMessage(outcome))))
}

#' Mend the current plan after a worker was lost
#'
#' Workers that the plan started are started again. A cluster that the user made keeps its live
#' nodes.
#'
#' @return Whether there are workers.
#' @noRd
revive_workers <- function() {
  stack <- future::plan("list")
  nodes <- formals(stack[[1]])$workers
  succeeds <- function(code) !inherits(try(code, silent = TRUE), "try-error")
  if (inherits(nodes, "cluster")) {
    answers <- function(i) succeeds(parallel::clusterEvalQ(nodes[i], NULL))
    nodes <- nodes[vapply(seq_along(nodes), answers, NA)]
    if (length(nodes) == 0) {
      return(FALSE)
    }
    stack[[1]] <- future::tweak(stack[[1]], workers = nodes)
  } else {
    succeeds(future::plan(future::sequential))
  }
  succeeds(future::plan(stack))
}

#' Stop because tasks keep losing their workers
#'
#' @param cause The condition.
#' @noRd
refuse_lost_worker <- function(cause) {
  raise_error(c(
    "A worker was lost, and its tasks could not be done elsewhere, so there is no result.",
    i = "Check that the workers have enough memory, and start new ones with {.code future::plan()}."
  ), "worker", parent = cause)
}

#' Stop unless a suggested package is installed
#'
#' @param package String.
#' @param reason String with cli markup, to follow "is needed".
#' @noRd
check_package <- function(package, reason) {
  if (!requireNamespace(package, quietly = TRUE)) {
    raise_error(c(
      paste0("The {.pkg {package}} package is needed ", reason, "."),
      i = 'Install it with {.code install.packages("{package}")}.'
    ), "unsupported")
  }
}

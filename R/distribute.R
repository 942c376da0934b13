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
  check_package("future", "for {.code distributed = TRUE}")
  job <- list(fun = fun, args = list(...), n_threads = settings$worker_threads)
  needs <- find_needs(job)
  launch <- function(chunk) {
    future::future(
      quote(.treebsde_run(.treebsde_job, .treebsde_chunk)),
      substitute = FALSE, packages = union("treebsde", needs$packages), seed = NULL,
      globals = c(
        list(.treebsde_run = run_job, .treebsde_job = job, .treebsde_chunk = chunk), needs$globals
      )
    )
  }
  columns <- withCallingHandlers(
    future::value(lapply(split_tasks(tasks, future::nbrOfWorkers()), launch)),
    FutureError = function(cause) {
      raise_error(c(
        "A worker was lost, so there is no result.",
        i = "Start new workers with {.code future::plan()} and solve again."
      ), "worker", parent = cause)
    }
  )
  do.call(cbind, columns)
}

#' Cut tasks into one run of neighbours for each worker
#'
#' @param tasks Vector of task numbers.
#' @param n_workers Number, which is infinite for a job scheduler.
#' @return List of vectors.
#' @noRd
split_tasks <- function(tasks, n_workers) {
  n_chunks <- min(length(tasks), if (is.finite(n_workers)) n_workers else 100)
  unname(split(tasks, ((seq_along(tasks) - 1) * n_chunks) %/% length(tasks)))
}

#' Do a worker's share of the tasks
#'
#' @param job List of `fun`, `args` and `n_threads` (`NULL` for the worker's own count).
#' @param chunk Vector of task numbers.
#' @noRd
run_job <- function(job, chunk) {
  n_threads <- job$n_threads %||% as.integer(future::availableCores())
  rlang::exec(job$fun, chunk, !!!job$args, n_threads = n_threads)
}

#' Find what the functions inside an object need from the global environment and the search path
#'
#' A closure takes its own environments with it to a worker, but not the global one. The future
#' package does not look for functions inside lists, where a problem keeps its callbacks.
#'
#' @param object Any object.
#' @return List of `globals` (named list) and `packages` (character vector).
#' @noRd
find_needs <- function(object) {
  needs <- list(globals = list(), packages = character())
  seen <- list()
  visit_name <- function(name, env) {
    home <- find_home(name, env)
    place <- environmentName(home)
    if (startsWith(place, "package:")) {
      needs$packages <<- union(needs$packages, sub("package:", "", place, fixed = TRUE))
    } else if (!is.null(home) && !is_library_code(home)) {
      # An argument that was never given has no value, and is an error only if it is used.
      value <- tryCatch(get(name, home), error = function(cause) NULL)
      if (is_on_search_path(home)) needs$globals[name] <<- list(value)
      visit(value)
    }
  }
  visit <- function(x) {
    if (is.list(x)) {
      for (part in Filter(is.recursive, unclass(x))) visit(part)
    } else if (typeof(x) %in% c("closure", "environment") && !any(vapply(seen, identical, NA, x))) {
      seen[[length(seen) + 1]] <<- x
      env <- if (is.function(x)) environment(x) else x
      for (name in names_used(x)) visit_name(name, env)
    }
  }
  visit(object)
  needs
}

#' The names through which a function or an environment can reach other objects
#'
#' @param x Closure or environment.
#' @noRd
names_used <- function(x) {
  if (is.function(x)) {
    if (!is_library_code(environment(x))) globals::findGlobals(x, dotdotdot = "ignore")
  } else if (!is_library_code(x) && !is_on_search_path(x)) {
    names(x)
  }
}

#' The environment in which a name is found, or `NULL`
#'
#' @param name String.
#' @param env Environment where the search starts.
#' @noRd
find_home <- function(name, env) {
  while (!identical(env, emptyenv())) {
    if (exists(name, env, inherits = FALSE)) {
      return(env)
    }
    env <- parent.env(env)
  }
  NULL
}

#' Whether a worker has its own copy of an environment, from an installed package
#'
#' @param env Environment.
#' @noRd
is_library_code <- function(env) {
  isNamespace(env) || identical(env, baseenv()) || startsWith(environmentName(env), "imports:")
}

#' Whether an environment is the global one or is attached
#'
#' @param env Environment.
#' @noRd
is_on_search_path <- function(env) {
  any(vapply(seq_along(search()), function(i) identical(as.environment(i), env), NA))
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

# What workers are told once a solve, and the trial that shows whether it was enough.

# On a worker, the `id` of the last trial that it passed.
trial_state <- new.env()

#' Gather what workers need to solve a problem
#'
#' @param problem A valid problem.
#' @param named List from `check_named_needs()`.
#' @return List of `needs`, as from `find_needs()`, and `trial`, from `new_trial()`.
#' @noRd
brief_workers <- function(problem, named) {
  check_package("future", "for {.code distributed = TRUE}")
  needs <- find_needs(list(problem, named$globals))
  needs$globals[names(named$globals)] <- named$globals
  needs$packages <- union(needs$packages, named$packages)
  list(needs = needs, trial = if (has_callbacks(problem)) new_trial(problem))
}

#' Check the globals and packages that a user names
#'
#' @inheritParams fbsde_solve
#' @param env Environment in which the names of `globals` are looked up.
#' @return List of `globals` (named list) and `packages` (character vector).
#' @noRd
check_named_needs <- function(globals, packages, env) {
  are_names <- function(x) is.null(x) || (is.character(x) && !anyNA(x) && all(nzchar(x)))
  if (!are_names(packages)) refuse_argument("packages", "a character vector of names", packages)
  absent <- Filter(function(name) !nzchar(system.file(package = name)), packages)
  if (length(absent) > 0) {
    raise_error("{.arg packages} names {.pkg {absent}}, which {?is/are} not installed.")
  }
  if (are_names(globals)) {
    absent <- Filter(function(name) !exists(name, env), globals)
    if (length(absent) > 0) {
      raise_error("{.arg globals} names {.var {absent}}, which {?does/do} not exist.")
    }
    globals <- mget(as.character(globals), env, inherits = TRUE)
  } else if (!is.list(globals) || !rlang::is_named2(globals)) {
    refuse_argument("globals", "a character vector of names, or a named list", globals)
  }
  list(globals = as.list(globals), packages = packages)
}

#' Record what a problem's R functions give in this session
#'
#' @param problem A valid problem.
#' @return List of an `id`, the `blocks` of arguments, the `callbacks` and, for each of those, its
#'   `values` from `trial_values()`.
#' @noRd
new_trial <- function(problem) {
  callbacks <- unname(problem_callbacks(problem))
  start <- problem_start(problem)
  blocks <- quietly(add_solution_guesses(problem_blocks(problem), problem))
  # A function may read something from the session for a part of the time only.
  times <- start + (problem$horizon - start) * (1:24 - 0.5) / 24
  blocks <- c(blocks, lapply(times, function(t) replace(blocks[[2]], "t", t)))
  list(
    id = c(Sys.getpid(), as.double(Sys.time()), cpu_clock()), blocks = blocks,
    callbacks = callbacks, values = lapply(callbacks, trial_values, blocks)
  )
}

#' The values of a callback on blocks
#'
#' @param callback List from `new_callback()`.
#' @param blocks List of blocks, each a list of `t`, `x`, `y` and `z`.
#' @return List with, for each block, a matrix of results or the error.
#' @noRd
trial_values <- function(callback, blocks) {
  quietly({
    # max.col() breaks ties at random.
    set.seed(1, "Mersenne-Twister", "Inversion", "Rejection")
    lapply(blocks, function(block) {
      tryCatch(call_on_rows(callback, block, seq_len(nrow(block$x))), treebsde_error = identity)
    })
  })
}

#' On a worker, stop unless each R function gives what it gave at home
#'
#' @param trial List from `new_trial()`, or `NULL`.
#' @noRd
check_trial <- function(trial) {
  if (is.null(trial) || identical(trial$id, trial_state$id)) {
    return(invisible())
  }
  for (i in seq_along(trial$callbacks)) {
    callback <- trial$callbacks[[i]]
    Map(compare_with_home, trial_values(callback, trial$blocks), trial$values[[i]], callback$role)
  }
  trial_state$id <- trial$id
}

#' Stop unless results agree, up to the rounding in which machines differ
#'
#' @param here,home Matrices of one callback's results on one block, or errors.
#' @param role String.
#' @noRd
compare_with_home <- function(here, home, role) {
  advice <- c(i = "It uses something that the workers lack. Name that in {.arg globals} or
                   {.arg packages}, or define it inside the function.")
  if (rlang::is_condition(home)) {
    return(invisible())
  }
  if (rlang::is_condition(here)) {
    header <- "{.arg {role}} fails on a worker, but not in this session."
    raise_error(c(header, advice), "distributed", parent = here)
  }
  slack <- 1e-9 * (abs(home) + stats::median(c(0, abs(home[is.finite(home)]))))
  differs <- is.finite(here) != is.finite(home) | (is.finite(home) & abs(here - home) > slack)
  if (any(differs)) {
    raise_error(c(
      "{.arg {role}} gives other values on a worker than in this session.",
      x = "For one state it gave {signif(here[differs][1], 10)} there, and
           {signif(home[differs][1], 10)} here.",
      advice
    ), "distributed")
  }
}

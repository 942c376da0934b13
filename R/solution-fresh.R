# Y and Z from fresh paths, started at the state that is asked for.

# A value that stands in for the trees' needs only their accuracy: it gets `looseness` times a
# default solve's goal and `share` of its work. All such states of one call get the work of
# `most_solves` default solves, and each counts `overhead` besides its paths.
# In up to `most_shared` dimensions, the states in a `cell` of this many spreads share their trees.
# It is in doubt if its half-width is above the share `wide` of the solution's size.
fresh_tuning <- list(
  looseness = 10, share = 0.25, most_solves = 8, overhead = 5e6, most_shared = 3, cell = 2,
  wide = 0.01
)

#' The default method, with a solution's own settings if it was made by that
#'
#' @param fit List of class `fbsde_solution`.
#' @noRd
tree_method <- function(fit) {
  if (inherits(fit$method, "fbsde_method_model_tree")) fit$method else method_model_tree()
}

#' The control of a solve that is made on behalf of a solution
#'
#' @param fit List of class `fbsde_solution`.
#' @param problem List from `prepare_problem()`, perhaps restarted.
#' @param is_rough Flag: whether the trees' accuracy will do.
#' @param n_threads Count, or `NULL` for the default.
#' @param .envir Environment of the function whose end closes the progress bar.
#' @return List from `new_control()`.
#' @noRd
fresh_control <- function(fit, problem, is_rough = FALSE, n_threads = NULL,
                          .envir = parent.frame()) {
  settings <- solve_settings(
    problem$horizon,
    seed = fit$seed, n_threads = n_threads, start = problem_start(problem)
  )
  control <- new_control(problem, tree_method(fit), settings, .envir)
  if (is_rough) {
    goal <- control$rule$goal
    control$rule$goal <- function(estimate) fresh_tuning$looseness * goal(estimate)
    control$rule$budget <- fresh_tuning$share * control$rule$budget
  }
  control
}

#' The stages of a solve that needs no trees of its own
#'
#' @param control List from `new_control()`.
#' @param shared Stage from `cell_stage()`, or `NULL`. It is evaluated only if trees are needed.
#' @return List like that of `search_stages()`.
#' @noRd
fresh_stages <- function(control, shared = NULL) {
  plan <- first_plan(control)
  direct <- first_direct_stage(control, plan)
  if (!is.null(direct) && gives_z0(direct, control)) {
    direct <- improve(direct, control, trial_rule(control))
    if (is_done(direct, control)) {
      return(list(best = direct))
    }
  }
  if (!is.null(direct) || is.null(shared)) {
    return(search_with_guide(control))
  }
  attempt <- attempt_search(search_with_trees(shared, control), control)
  if (attempt$doubt <= fresh_tuning$wide) attempt$found else search_with_guide(control)
}

#' Search with trees that were fitted for other starts too
#'
#' @param stage List from `stage_around()`.
#' @inherit fresh_stages params return
#' @noRd
search_with_trees <- function(stage, control) {
  stage <- sample_paths(reuse_stage(stage, control), control, tuning$first_paths)
  if (!control$facts$is_linear) stage <- branch_paths(stage, control, 1)
  best <- improve(stage, control, control$rule)
  list(best = best, trees = best)
}

#' The cell of a fixed lattice that holds a state
#'
#' The lattice belongs to the problem, so a state's trees do not depend on which others are asked
#' for. Prices are cut by their logarithms, and the memory is kept as it is.
#'
#' @param problem List from `prepare_problem()`.
#' @param t Number.
#' @param state Double vector like `start_state()`.
#' @param spread Double vector from `state_spread()`.
#' @return Matrix, n x 2.
#' @noRd
cell_around <- function(problem, t, state, spread) {
  x0 <- start_state(problem)
  is_price <- call_core(core_is_price(without_memory(problem$forward)))
  width <- fresh_tuning$cell * spread * sqrt((problem$horizon - t) / problem_span(problem))
  box <- cbind(state, state, deparse.level = 0)
  for (j in seq_along(is_price)) {
    ends <- function(distance) width[j] * (round(distance / width[j]) + c(-0.5, 0.5))
    box[j, ] <- if (is_price[j]) {
      x0[j] * exp(ends(x0[j] * log(state[j] / x0[j])) / x0[j])
    } else {
      x0[j] + ends(state[j] - x0[j])
    }
  }
  pad_box(box, problem)
}

#' Trees for all the starts in a cell
#'
#' @inheritParams fresh_point
#' @param box Matrix from `cell_around()`.
#' @return List of the `stage`, which is `NULL` if the fit fails, and its `work`.
#' @noRd
cell_stage <- function(fit, problem, t, box) {
  control <- fresh_control(fit, restart_problem(problem, t, rowMeans(box)), is_rough = TRUE)
  stage <- catch_failure(stage_around(NULL, control, first_plan(control), box))
  list(stage = if (!rlang::is_condition(stage)) stage, work = control$meter$spent())
}

#' Trees that the states of a cell share, which are fitted when the first of them asks
#'
#' @inheritParams fresh_point
#' @return List of the functions `stage(t, state)` and `work()`.
#' @noRd
tree_sharer <- function(fit, problem) {
  cells <- list()
  delayedAssign("spread", state_spread(problem))
  list(
    stage = function(t, state) {
      if (length(state) <= fresh_tuning$most_shared) {
        box <- cell_around(problem, t, state, spread)
        key <- rlang::hash(c(t, box))
        cells[[key]] <<- cells[[key]] %||% cell_stage(fit, problem, t, box)
        cells[[key]]$stage
      }
    },
    work = function() sum(vapply(cells, `[[`, 0, "work"))
  )
}

#' For each row of a matrix, the first that equals it
#'
#' @param x Numeric matrix.
#' @noRd
row_groups <- function(x) {
  keys <- apply(unname(x) + 0, 1, rlang::hash)
  match(keys, keys)
}

#' Solve from one time and state
#'
#' @inheritParams fresh_control
#' @inheritParams restart_problem
#' @inheritParams fresh_stages
#' @return List of `y`, `lower`, `upper` (length m), `z` (length m d), `exercise`, `work`, and
#'   the flag `is_doubtful`.
#' @noRd
fresh_point <- function(fit, problem, t, state, is_rough, shared = NULL) {
  control <- fresh_control(fit, restart_problem(problem, t, state), is_rough)
  found <- fresh_stages(control, shared)
  estimate <- estimate_search(found, control)
  margin <- stats::qt(0.975, estimate$df) * estimate$total
  gaps <- if (!is_rough) bounds_of(estimate, control)
  point <- list(
    y = estimate$y0, z = estimate_z0(found, control)$z0,
    lower = estimate$y0 - margin - (gaps[["lower_gap"]] %||% 0),
    upper = estimate$y0 + margin + (gaps[["upper_gap"]] %||% 0),
    work = control$meter$spent() + fresh_tuning$overhead,
    is_doubtful = if (is_rough) {
      any(margin > fresh_tuning$wide * pmax(estimate$scale, abs(fit$y0)))
    } else {
      is_doubtful(estimate, found$best, control)
    }
  )
  point$exercise <- control$facts$has_choice && fitted_start(found$trees, control)$exercise
  point
}

#' Whether a solve that ended with this estimate would warn of its accuracy
#'
#' @inheritParams warn_if_unsound
#' @noRd
is_doubtful <- function(estimate, stage, control) {
  margin <- estimate$half_width - estimate$upper_gap / 2
  tryCatch(
    {
      warn_if_wide(margin, estimate$scale, control)
      warn_if_unsound(estimate, stage, control)
      FALSE
    },
    treebsde_warning_accuracy = function(cause) TRUE
  )
}

#' Replace some of a solution's values by those of fresh paths
#'
#' @param values List from `solution_at()`.
#' @param fit List of class `fbsde_solution`.
#' @param points List from `as_points()`.
#' @param rows Integer vector, the points to solve from.
#' @param is_rough Flag. Rough values are limited in number.
#' @return `values`, whose `cause` says why a point has none.
#' @noRd
refresh_values <- function(values, fit, points, rows, is_rough) {
  problem <- prepare_problem(fit$problem)
  if (!is_still_solved(fit, problem)) {
    values$cause[rows] <- "changed"
    return(values)
  }
  width <- max(problem$dims[["n"]], prod(problem$dims[c("m", "d")]))
  work_left <- if (is_rough) fresh_tuning$most_solves * default_budget(width) else Inf
  x <- points$x[rows, , drop = FALSE]
  sharer <- tree_sharer(fit, problem)
  bar <- progress_start("Solving from new states", length(rows))
  doubtful <- NULL
  for (same in split(rows, row_groups(cbind(points$t[rows], x)))) {
    i <- same[1]
    point <- "many"
    if (work_left > sharer$work()) {
      t <- points$t[i]
      state <- unname(points$x[i, ])
      delayedAssign("shared", if (is_rough) sharer$stage(t, state))
      point <- tryCatch(
        quietly(fresh_point(fit, problem, t, state, is_rough, shared)),
        treebsde_error = function(cause) paste0("failed: ", rlang::cnd_header(cause)[1])
      )
    }
    progress_step(bar, length(same))
    if (is.character(point)) {
      values$cause[same] <- point
      next
    }
    work_left <- work_left - point$work
    if (point$is_doubtful) doubtful <- c(doubtful, same)
    for (name in intersect(names(values), names(point))) {
      values[[name]][same, ] <- rep(point[[name]], each = length(same))
    }
  }
  if (length(doubtful) > 0) {
    raise_warning(c(
      "{if (is_rough) 'The value is rough' else 'The interval is wide, or may be too narrow,'} at
       {length(doubtful)} of {length(points$t)} state{?s}, first at state {min(doubtful)}.",
      i = "{.fn fbsde_solve} from there says why, and takes a {.arg tolerance}."
    ), "accuracy")
  }
  values
}

#' Whether a solution without a fingerprint still fits its problem's R functions
#'
#' Only a gross change shows, as a Y0 that is far from the stored one. That needs an interval
#' that covers bias.
#'
#' @inheritParams fresh_control
#' @noRd
is_still_solved <- function(fit, problem) {
  if (!is.null(fit[["fingerprint"]]) || !has_callbacks(problem) || is.null(fit[["bias"]])) {
    return(TRUE)
  }
  now <- quietly(fresh_point(fit, problem, problem_start(problem), start_state(problem), TRUE))
  then <- stats::confint(fit)
  slack <- 2 * (then[, 2] - then[, 1] + now$upper - now$lower) + 0.005 * abs(fit$y0)
  !any(abs(now$y - fit$y0) > slack, na.rm = TRUE)
}

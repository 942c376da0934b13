# What a run of the theta scheme will do, settled before it starts.

# A longer run is more likely a slip than a wish, unless it comes with a time limit.
theta_max_seconds <- 12 * 3600

#' Plan the grid and the groups, and refuse a run that cannot fit in memory or time
#'
#' @param method List of class `fbsde_method_theta`.
#' @param problem List of class `fbsde_problem`.
#' @param settings List from `solve_settings()`.
#' @return List of `times`, `n_paths`, `n_groups`, `later_size` (of the groups that a tolerance
#'   adds) and `rule_paths` (for the stopping rule).
#' @noRd
theta_plan <- function(method, problem, settings) {
  has_tolerance <- !is.null(settings$tolerance)
  if (has_tolerance && is.infinite(method$group_size)) {
    raise_error("{.arg tolerance} works by adding groups, so {.arg group_size} must be finite.")
  }
  # The time of a step goes with the number of trees and of the columns that each can split on.
  cost <- count_trees(problem) * as.double(problem$dims[["n"]])
  usual_paths <- 1000 * min(max(round(4000 / cost), 10), 100)
  n_paths <- settings$n_paths %||% if (has_tolerance) 10 * method$group_size else usual_paths
  # A tolerance is judged by the spread between groups.
  least_groups <- if (has_tolerance) theta_spread_groups else 1
  n_paths <- max(n_paths, least_groups)
  plan <- list(
    times = theta_times(problem, settings, usual_steps = if (cost > 1000) 10 else 20),
    n_paths = n_paths,
    n_groups = max(ceiling(n_paths / method$group_size), least_groups),
    later_size = method$group_size,
    rule_paths = if (has_choice(problem)) count_rule_paths(problem, settings) else 0
  )
  check_theta_memory(method, problem, plan, settings$n_threads)
  check_theta_time(problem, plan, settings)
  plan
}

#' Stop if one group cannot fit in the time limit, or if the run would take days and has no limit
#'
#' @inheritParams theta_plan
#' @inheritParams group_sizes
#' @noRd
check_theta_time <- function(problem, plan, settings) {
  # One core's time for a path, with building blocks and the quickest trees.
  n_steps <- length(plan$times) - 1
  tree_seconds <- 25e-9 * n_steps + 5e-9 * problem$dims[["n"]] * (n_steps - 1)
  path_seconds <- count_trees(problem) * tree_seconds
  n_cores <- min(settings$n_threads, allowed_cores())
  group_seconds <- group_sizes(plan, 1) * path_seconds / n_cores
  # The margin is for machines faster than the one that gave these figures.
  if (group_seconds > 5 * max(settings$cutoff - clock(), 0.5)) {
    raise_error(c(
      "One group of the theta scheme would take about {format_duration(group_seconds)}, which is
       more than {.arg time_limit} allows.",
      i = "Raise {.arg time_limit}, use fewer {.arg n_steps}, or use {.fn method_model_tree}."
    ), c("time_limit", "cost"))
  }
  if (settings$distributed) n_cores <- n_cores * count_workers()
  seconds <- plan$n_paths * path_seconds / n_cores
  if (seconds > theta_max_seconds && is.infinite(settings$deadline) && !settings$has_time_limit) {
    raise_error(c(
      "The theta scheme would take about {format_duration(seconds)} for {.arg n_paths} =
       {format_whole(plan$n_paths)}.",
      i = "Use fewer {.arg n_paths} or {.arg n_steps}, or set a {.arg time_limit}, even Inf."
    ), c("size", "cost"))
  }
}

#' The size of the sample that the stopping rule is fitted to
#'
#' @inheritParams theta_plan
#' @noRd
count_rule_paths <- function(problem, settings) {
  most <- min(max(1e6 %/% problem$dims[["n"]], 1e4), 1e5)
  if (is.null(settings$tolerance)) min(max(settings$n_paths %||% most, 5000), most) else most
}

#' The number of trees in one step of one group
#'
#' @param problem List of class `fbsde_problem`.
#' @noRd
count_trees <- function(problem) {
  problem$dims[["m"]] * (1 + as.double(problem$dims[["d"]]))
}

#' The time grid, which holds every exercise date and break
#'
#' @inheritParams theta_plan
#' @param usual_steps Count, used when the user gave neither steps nor times.
#' @return Increasing vector from 0 to the horizon.
#' @noRd
theta_times <- function(problem, settings, usual_steps) {
  start <- problem_start(problem)
  dates <- event_times(problem)
  ends <- fixed_dates(problem, dates)
  times <- settings[["times"]]
  if (!is.null(times)) {
    absent <- dates[is.na(match_dates(dates, times, date_slack(start, problem$horizon)))]
    if (length(absent) > 0) {
      raise_error("{.arg times} must hold every exercise date, but lacks {signif(absent, 6)}.")
    }
    return(grid_with_dates(ends, times))
  }
  lengths <- diff(ends)
  span <- problem_span(problem)
  # A short spell between breaks can hold much of the error, so none gets far under an equal share.
  if (length(problem[["breaks"]]) > 0) {
    lengths <- pmax(lengths, mean(lengths) / 2)
    span <- sum(lengths)
  }
  steps <- pmax(round((settings$n_steps %||% usual_steps) * lengths / span), 1)
  period <- rep(seq_along(steps), steps)
  c(ends[period] + diff(ends)[period] * (sequence(steps) - 1) / steps[period], problem$horizon)
}

#' The number of paths in given groups
#'
#' @param plan List from `theta_plan()`.
#' @param ids Vector of group numbers, from 1.
#' @noRd
group_sizes <- function(plan, ids) {
  sizes <- plan$n_paths %/% plan$n_groups + (ids <= plan$n_paths %% plan$n_groups)
  replace(sizes, ids > plan$n_groups, plan$later_size)
}

#' Stop if the groups that run at one time need more memory than there is
#'
#' @inheritParams theta_plan
#' @inheritParams group_sizes
#' @param n_threads Count.
#' @noRd
check_theta_memory <- function(method, problem, plan, n_threads) {
  dims <- as.list(problem$dims)
  size <- max(group_sizes(plan, 1), plan$rule_paths)
  held_times <- if (is_bridged(problem$forward)) 2 else length(plan$times)
  working <- 4 * dims$n + 2 * dims$d + 4 * dims$m
  of_group <- 8 * (held_times * (dims$n + dims$d) + count_trees(problem) + working)
  of_thread <- 8 * dims$n + 100
  groups_at_once <- if (size > group_sizes(plan, 1)) 1 else min(plan$n_groups, n_threads)
  advice <- "Use a smaller `group_size`, or fewer steps or threads."
  check_memory(
    size * (groups_at_once * of_group + n_threads * of_thread), "The theta scheme", advice
  )
  if (size >= 2^30) raise_error(c("A group must have under 2^30 paths.", i = "{advice}"), "memory")
}

#' The number of groups whose trees are kept for prediction
#'
#' @inheritParams theta_plan
#' @inheritParams theta_rule
#' @noRd
count_kept_groups <- function(method, problem, scheme, plan) {
  # A leaf holds about 1.3 times the least number of paths, and brings two nodes of 12 bytes.
  trees <- problem$dims[["m"]] * c(1, problem$dims[["d"]])
  nodes <- pmax(2 * group_sizes(plan, 1) / (1.3 * scheme$min_leaf), 1)
  bytes <- length(plan$times) * (12 * sum(trees * nodes) + 16 * problem$dims[["n"]] + 100)
  count <- min(method$keep_groups %||% min(max(3e6 %/% bytes, 1), 32), plan$n_groups)
  check_memory(
    3 * count * bytes, "Keeping trees for prediction", "Lower `keep_groups`, to 0 if need be."
  )
  count
}

# What stays fixed during a model-tree solve. The ways of stopping differ here and nowhere else.

contract_tuning <- list(
  # A rule of exercise in several dimensions is fitted on this many paths, and its value is found to
  # this share of Y0.
  rule_training = 65536, rule_goal = 1.25e-4,
  # A path's value is rough near a boundary, so Sobol points gain less and the goal is looser.
  boundary_goal = 5e-5,
  # Either kind of problem may do this many times the usual work.
  effort = c(rule = 3, boundary = 2)
)

#' Gather what every stage of a solve needs
#'
#' @param problem List of class `fbsde_problem`.
#' @param method List from `method_model_tree()`.
#' @param settings List from `solve_settings()`.
#' @param .envir Environment of the function whose end closes the progress bar.
#' @return List. `facts` is from `core_describe_problem()`, `rule` from `stopping_rule()`, and
#'   `meter` from `new_meter()`. The environment `nested` keeps the results of `nested_gap()`.
#' @noRd
new_control <- function(problem, method, settings, .envir = parent.frame()) {
  facts <- call_core(core_describe_problem(problem))
  dates <- fixed_dates(problem, facts$event_dates)
  is_first_order <- facts$order == "first" || facts$is_american
  list(
    problem = problem, method = method, settings = settings, facts = facts, dates = dates,
    is_first_order = is_first_order,
    has_fixed_grid = !is.null(settings$n_steps %||% settings$times),
    grid = grid_maker(dates, settings, 2 + 2 * is_first_order, is_graded = !facts$is_american),
    # A call into R has a fixed cost, which is worth more to spread than the cache is to keep.
    block_size = if (facts$steps_in_r) min(4 * facts$block_size, 1024) else facts$block_size,
    rule = stopping_rule(settings, facts, method),
    meter = new_meter(settings, .envir), nested = new.env()
  )
}

#' When a solve is done
#'
#' @inheritParams new_control
#' @param facts List from `core_describe_problem()`.
#' @return List of `goal(estimate)`, the standard error wanted of each component; the `budget` of
#'   work; `least_paths` and `most_paths`; the `least_steps` and `least_training` of the last model,
#'   and its `most_training`; and `widest_gap`, between the bounds of early exercise.
#' @noRd
stopping_rule <- function(settings, facts, method) {
  rule <- default_rule(facts)
  tolerance <- settings$tolerance
  n_paths <- settings$n_paths
  if (!is.null(tolerance)) {
    rule$goal <- function(estimate) {
      pmax(tolerance - estimate$upper_gap / 2, tolerance / 4) / stats::qt(0.975, estimate$df)
    }
    rule[c("budget", "widest_gap")] <- list(Inf, tolerance)
    rule[c("least_paths", "least_steps", "least_training")] <- list(n_paths %||% 0, 1, 1)
  } else if (!is.null(n_paths)) {
    rule[c("budget", "least_paths", "most_paths")] <- list(Inf, n_paths, n_paths)
    rule[c("least_training", "most_training")] <-
      min(max(n_paths %/% 4, tuning$first_training), 2 * max(tuning$least_training))
  }
  if (!is.null(method$n_training)) rule[c("least_training", "most_training")] <- method$n_training
  rule
}

#' The stopping rule of a solve with no settings
#'
#' @inheritParams stopping_rule
#' @noRd
default_rule <- function(facts) {
  share <- tuning$goal * max(facts$width / 10, 1)^tuning$goal_growth
  if (!facts$is_linear) {
    share <- max(share, tuning$goal * (min(facts$width, 100) / 10)^tuning$nonlinear_growth)
  }
  is_refined <- facts$width <= tuning$widest_refined

  least_steps <- if (facts$is_american) tuning$least_american_steps else tuning$least_steps
  if (facts$width == 1) least_steps <- max(least_steps, tuning$least_single_steps)
  size <- if (facts$has_choice) "choice" else "plain"
  least_training <- tuning$least_training[[size]]
  # In more than one dimension, the rule of exercise is the largest error.
  has_hard_rule <- facts$has_choice && facts$width > facts$n_layers && !facts$is_american
  if (has_hard_rule) least_training <- contract_tuning$rule_training
  loosest <- min(tuning$loosest_goal, if (has_hard_rule) contract_tuning$rule_goal)
  if (facts$has_boundary) share <- max(share, contract_tuning$boundary_goal)
  effort <- max(1, contract_tuning$effort[c(has_hard_rule, facts$has_boundary)])
  list(
    goal = function(estimate) {
      of_gap <- pmin(tuning$gap_share * estimate$dual_gap, loosest * estimate$scale)
      pmax(share * estimate$scale, of_gap)
    },
    budget = effort * default_budget(facts$width), least_paths = 0, most_paths = Inf,
    least_steps = if (is_refined) least_steps else 1,
    least_training = if (is_refined) least_training else 1, most_training = Inf,
    widest_gap = Inf
  )
}

#' The work that a solve with no settings may do
#'
#' @param width Number: the larger of n and m d.
#' @noRd
default_budget <- function(width) {
  tuning$budget * prod(pmax(c(min(width, 100) / 10, width / 100), 1)^tuning$budget_growth)
}

#' What a solve has used of its work and its time
#'
#' @inheritParams new_control
#' @return List of the functions `spend(work)`, `spent()`, `has_time(seconds)`, `ran_out()`, which
#'   tells whether time was ever lacking, and `warn_if_hopeless(estimate)`, which warns only once.
#' @noRd
new_meter <- function(settings, .envir) {
  started <- clock()
  deadline <- settings$deadline
  may_warn <- !is.null(settings$tolerance)
  bar <- progress_start("Solving", NA, .envir = .envir)
  spent <- 0
  ran_out <- FALSE
  list(
    spend = function(work) {
      spent <<- spent + work
      progress_step(bar, work / 1e6)
    },
    spent = function() spent,
    has_time = function(seconds) {
      fits <- clock() + seconds < deadline
      ran_out <<- ran_out || !fits
      fits
    },
    ran_out = function() ran_out || clock() >= deadline,
    warn_if_hopeless = function(estimate) {
      # Sobol points gain fastest at first, so the first moments say little.
      if (may_warn && spent > tuning$budget / 2) {
        may_warn <<- !warn_if_hopeless(settings, max(estimate$half_width), clock() - started)
      }
    }
  )
}

# Running the groups of the theta scheme in rounds, and pooling them at the last step.

# Group g is added to batch g modulo this, so the tally stays small however many groups there are.
theta_batches <- 200

# It takes about this many groups to estimate the spread between them.
theta_spread_groups <- 10

#' Run groups until the plan and any tolerance are met, or time is up
#'
#' Targets depend on results alone, and groups are added in order, so neither the length of the
#' rounds nor the number of threads can change the answer.
#'
#' @inheritParams theta_rule
#' @param n_kept Count of the first groups, whose trees are kept.
#' @return List as from `theta_estimate()`, with the `snapshots` of the kept trees.
#' @noRd
theta_sample <- function(problem, scheme, plan, settings, n_kept) {
  started <- clock()
  tally <- run_groups(problem, scheme, plan, settings, new_tally(problem), n_kept, keep = TRUE)
  target <- plan$n_groups
  has_warned <- FALSE
  repeat {
    tally <- run_groups(problem, scheme, plan, settings, tally, target)
    if (tally$n_groups == 0) refuse_late()
    estimate <- theta_estimate(problem, scheme, settings, tally)
    half_width <- stats::qt(0.975, estimate$df) * max(estimate$std_error)
    excess <- half_width / (settings$tolerance %||% Inf)
    if (excess <= 1 || !has_time_for_more(tally, settings)) break
    # Starting workers takes a time that says nothing of the time of a path.
    can_judge <- !has_warned && (!settings$distributed || target > plan$n_groups)
    if (can_judge) has_warned <- warn_if_hopeless(settings, half_width, clock() - started)
    # A first estimate of the spread is rough, so one stage grows by a bounded factor.
    target <- ceiling(target * min(1.1 * excess^2, 8))
  }
  if (excess > 1 || tally$n_groups < plan$n_groups) {
    raise_warning(c(
      "The time limit ended the run after {format(estimate$n_paths, big.mark = ',')} paths, with a
       half-width of {signif(half_width, 2)}.",
      i = "Raise {.arg time_limit} to go further."
    ), "time_limit")
  }
  warn_of_noise(problem, plan, tally)
  if (!estimate$has_converged) {
    raise_warning(c(
      "Picard iteration did not converge in {scheme$picard_iterations} iteration{?s}, so the result
       may be wrong.",
      i = "Raise {.arg n_steps} or {.arg picard_iterations}."
    ), "picard")
  }
  c(estimate[names(estimate) != "has_converged"], tally["snapshots"])
}

#' Warn if noise in Z, passed through a nonlinear driver, moves Y0 by a notable share
#'
#' The first group is judged against its own values, since the pooled ones may have blown up.
#'
#' @inheritParams run_groups
#' @noRd
warn_of_noise <- function(problem, plan, tally) {
  of_y <- seq_len(problem$dims[["m"]])
  bias <- tally$sums[count_trees(problem) + of_y, 1] / group_sizes(plan, 1)
  sizes <- matrix(abs(tally$sums[seq_len(count_trees(problem)), 1]) / tally$paths[1], length(of_y))
  sizes[, -1] <- sizes[, -1] * sqrt(problem_span(problem))
  large <- which(abs(bias) > 0.002 * apply(sizes, 1, max) + 1e-12)
  if (length(large) > 0) {
    raise_warning(c(
      "The driver is nonlinear in Z, and noise in the trees' Z moves Y0 by {signif(bias[large], 1)},
       or several times that. The interval leaves this out.",
      i = 'Use {.code method_theta(group_size = 50000, min_leaf = "cv")}, or the default method.'
    ), "noisy_z")
  }
}

#' Add groups to a tally, in rounds short enough to heed the time limit
#'
#' @inheritParams theta_rule
#' @param tally List from `new_tally()`, with the groups that have run.
#' @param target Number of groups wanted in all.
#' @param keep Whether to keep the trees. Such groups run in this process.
#' @noRd
run_groups <- function(problem, scheme, plan, settings, tally, target, keep = FALSE) {
  bar <- progress_start("Theta scheme", target - tally$n_groups)
  settings$distributed <- settings$distributed && !keep
  lanes <- settings$n_threads * if (settings$distributed) count_workers() else 1
  most_per_lane <- min(max(1e5 %/% count_trees(problem), 1), 1000)
  per_lane <- if (keep && is.infinite(settings$deadline)) target else 1
  while (tally$n_groups < target && has_time_for_more(tally, settings)) {
    ids <- seq(tally$n_groups + 1, min(tally$n_groups + lanes * per_lane, target))
    started <- clock()
    round <- try_within_deadline(
      settings$cutoff, run_round(ids, problem, scheme, plan, settings, keep)
    )
    if (is.null(round)) break
    tally <- add_groups(tally, round$summaries, group_sizes(plan, ids))
    tally$snapshots <- merge_snapshots(tally$snapshots, round$snapshots)
    tally$group_seconds <- (clock() - started) / ceiling(length(ids) / lanes)
    progress_step(bar, length(ids))
    seconds <- min(if (settings$distributed) 10 else 0.5, settings$deadline - clock())
    per_lane <- floor(seconds / (tally$group_seconds + 0.005 / per_lane))
    per_lane <- min(max(per_lane, 1), most_per_lane)
  }
  tally
}

#' Whether to start another round of groups
#'
#' @inheritParams run_groups
#' @noRd
has_time_for_more <- function(tally, settings) {
  # Too few groups tell little of their spread, which is worth the time up to the cutoff.
  is_wanted <- tally$n_groups < theta_spread_groups || clock() <= settings$deadline
  is_wanted && clock() + tally$group_seconds <= settings$cutoff
}

#' Run one round of groups
#'
#' @inheritParams run_groups
#' @inheritParams group_sizes
#' @return List of `summaries`, as from `summarise_groups()`, and with `keep` of `snapshots`.
#' @noRd
run_round <- function(ids, problem, scheme, plan, settings, keep) {
  if (keep) {
    sizes <- group_sizes(plan, ids)
    return(call_core(core_theta_groups(problem, scheme, ids, sizes, TRUE, settings$n_threads)))
  }
  list(summaries = map_tasks(ids, summarise_groups, problem, scheme, plan, settings = settings))
}

#' Join the kept trees of earlier and later groups
#'
#' @param earlier,later Lists with, for each time, the packed `trees` and the `lower` and `upper`
#'   ends of the states. Either may be empty.
#' @noRd
merge_snapshots <- function(earlier, later) {
  if (length(earlier) == 0 || length(later) == 0) {
    return(c(earlier, later))
  }
  Map(function(a, b) {
    list(
      trees = Map(c, a$trees, b$trees),
      lower = pmin(a$lower, b$lower), upper = pmax(a$upper, b$upper)
    )
  }, earlier, later)
}

#' Solve groups back to the first step
#'
#' @inheritParams theta_rule
#' @inheritParams group_sizes
#' @param n_threads Count.
#' @return Matrix with one column a group: the mean responses for Y and Z at time 0, the bias of
#'   Y from noise in Z (0 except in group 1), and 1 if a Picard iteration failed.
#' @noRd
summarise_groups <- function(ids, problem, scheme, plan, n_threads) {
  sizes <- group_sizes(plan, ids)
  call_core(core_theta_groups(problem, scheme, ids, sizes, FALSE, n_threads))$summaries
}

#' An empty tally of groups
#'
#' @param problem List of class `fbsde_problem`.
#' @return List of `n_groups`, the last `group_seconds`, the `snapshots` of kept trees, and for each
#'   batch its `paths` and a column of `sums` over paths.
#' @noRd
new_tally <- function(problem) {
  list(
    n_groups = 0, group_seconds = 0, snapshots = list(), paths = numeric(theta_batches),
    sums = matrix(0, count_trees(problem) + problem$dims[["m"]] + 1, theta_batches)
  )
}

#' Add the next groups to a tally
#'
#' @param tally List from `new_tally()`.
#' @param summaries Matrix as from `summarise_groups()`.
#' @param sizes Vector, the paths in each group.
#' @noRd
add_groups <- function(tally, summaries, sizes) {
  batch <- (tally$n_groups + seq_along(sizes) - 1) %% theta_batches + 1
  for (lap in seq_len(ceiling(length(sizes) / theta_batches))) {
    g <- seq((lap - 1) * theta_batches + 1, min(lap * theta_batches, length(sizes)))
    tally$paths[batch[g]] <- tally$paths[batch[g]] + sizes[g]
    tally$sums[, batch[g]] <- tally$sums[, batch[g]] +
      summaries[, g] * rep(sizes[g], each = nrow(summaries))
  }
  tally$n_groups <- tally$n_groups + length(sizes)
  tally
}

#' Y0 and Z0 with their standard errors
#'
#' @inheritParams run_groups
#' @return List of `y0`, `z0`, `std_error`, `z0_std_error`, `df`, `n_paths` and `has_converged`.
#' @noRd
theta_estimate <- function(problem, scheme, settings, tally) {
  n_paths <- sum(tally$paths)
  pooled <- pool_groups(problem, scheme, tally)
  spread <- pooled
  if (tally$n_groups == 1) {
    # One group has no spread. Fitted values would understate it, so small groups stand in.
    sizes <- rep(min(max(n_paths %/% 20, min(n_paths, 20)), 1000), 20)
    scheme$min_leaf <- pmin(scheme$min_leaf, max(5, sizes[1] %/% 10))
    extra <- within_deadline(settings$cutoff, call_core(
      core_theta_groups(problem, scheme, -1:-20, sizes, FALSE, settings$n_threads)
    ))
    spread <- pool_groups(problem, scheme, add_groups(new_tally(problem), extra$summaries, sizes))
  }
  std_error <- spread$path_sd / sqrt(n_paths)
  of_y <- seq_len(problem$dims[["m"]])
  list(
    y0 = pooled$values[of_y], z0 = pooled$values[-of_y],
    std_error = std_error[of_y], z0_std_error = std_error[-of_y], df = spread$df,
    n_paths = n_paths, has_converged = pooled$has_converged
  )
}

#' Take the last step on the pooled groups
#'
#' Y0 depends on Z0 through the driver, so the spread is that of a jackknife over the batches,
#' weighted for their sizes.
#'
#' @inheritParams run_groups
#' @return List of `values` (Y0, then Z0), `path_sd` (their standard errors times the root of the
#'   number of paths), `df` and `has_converged`.
#' @noRd
pool_groups <- function(problem, scheme, tally) {
  paths <- tally$paths[tally$paths > 0]
  sums <- tally$sums[seq_len(count_trees(problem)), seq_along(paths), drop = FALSE]
  total <- rowSums(sums)
  others <- sum(paths) - paths
  means <- rbind(total / sum(paths), if (length(paths) > 1) t(total - sums) / others)
  start <- call_core(core_theta_start(problem, scheme, means))
  values <- start$values
  if (can_exercise(problem, problem_start(problem))) {
    of_y <- seq_len(problem$dims[["m"]])
    obstacle <- evaluate_obstacle(problem, problem_start(problem), matrix(problem$forward$x0, 1))
    values[, of_y] <- pmax(values[, of_y], rep(obstacle, each = nrow(values)))
  }
  shifts <- sweep(values[-1, , drop = FALSE], 2, values[1, ])
  list(
    values = values[1, ],
    path_sd = sqrt(colSums(shifts^2 * others^2 / paths) / (length(paths) - 1)),
    df = length(paths) - 1,
    has_converged = start$has_converged && all(tally$sums[nrow(tally$sums), ] == 0)
  )
}

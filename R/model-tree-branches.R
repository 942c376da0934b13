# Paths that branch, which measure a stage's regression bias. The steps are cut into a few
# runs, and the bias is the sum of each run's mean over the blocks that branched there.

#' Empty sums for a model's branching paths
#'
#' @param model List from the core.
#' @param control List from `new_control()`.
#' @return List of `edges` (the runs' first steps, from 0, and the end), `counts` (blocks in each
#'   run), and `sums` and `variances` (m x runs).
#' @noRd
new_branches <- function(model, control) {
  n_steps <- length(model$steps)
  n_runs <- min(n_steps, tuning$n_runs)
  zeros <- matrix(0, control$problem$dims[["m"]], n_runs)
  list(
    edges = round(seq(0, n_steps, length.out = n_runs + 1)), counts = numeric(n_runs),
    sums = zeros, variances = zeros
  )
}

#' Add branching paths to a stage, most of them where they are noisiest
#'
#' @param stage List from `new_stage()`.
#' @param control List from `new_control()`.
#' @param n_rounds Count. A round has about as many blocks as there are runs.
#' @noRd
branch_paths <- function(stage, control, n_rounds) {
  branches <- stage$branches
  n_runs <- length(branches$counts)
  spread <- sqrt(colSums(branches$variances) / pmax(branches$counts, 1))
  shares <- if (sum(spread) > 0) 0.25 + 0.75 * spread / mean(spread) else rep(1, n_runs)
  block_size <- control$facts$block_size
  blocks_per_task <- min(control$block_size / block_size, 2^floor(log2(n_rounds)))
  n_tasks <- ceiling(n_rounds * shares / blocks_per_task)
  added <- n_tasks * blocks_per_task
  run <- rep(seq_len(n_runs), n_tasks)
  turn <- sequence(n_tasks, from = branches$counts + 1)
  widths <- diff(branches$edges)[run]
  # Multiples of the golden ratio spread the turns evenly over a run's steps.
  steps <- branches$edges[run] + floor(widths * ((turn + run) * 0.618034) %% 1)
  moments <- map_tasks(
    seq_along(steps), branch_tasks,
    problem = stage_problem(stage, control), model = stage$model, steps = steps,
    blocks = tuning$n_runs * turn + run, size = blocks_per_task * block_size,
    seed = control$settings$seed, settings = control$settings
  )
  rows <- seq_len(nrow(branches$sums))
  by_run <- function(values, weights) unname(t(rowsum(t(values) * weights, run)))
  weights <- widths * blocks_per_task
  branches$sums <- branches$sums + by_run(moments[rows, , drop = FALSE], weights)
  branches$variances <- branches$variances + by_run(moments[-rows, , drop = FALSE], weights^2)
  branches$counts <- branches$counts + added
  stage$branches <- branches
  control$meter$spend(mean(added) * round_paths(stage, control) * stage$path_work)
  stage
}

#' How many fresh paths cost what one round of branching does
#'
#' @inheritParams branch_paths
#' @noRd
round_paths <- function(stage, control) {
  0.7 * length(stage$branches$counts) * control$facts$block_size
}

#' A stage whose regression bias is better known, or `NULL` if it is known well enough
#'
#' @inheritParams add_paths
#' @noRd
add_branches <- function(stage, needs, control) {
  estimate <- needs$estimate
  bias <- estimate$regression
  if (all(bias$std_error == 0)) {
    return(NULL)
  }
  n <- sum(stage$counts)
  n_next <- min(max(needs$n_paths, n), tuning$most_growth * n)
  sharp_enough <- pmax(
    tuning$sharpness[["noise"]] * estimate$std_error * sqrt(n / n_next),
    tuning$sharpness[["own"]] * bias$size,
    tuning$sharpness[["time_step"]] * estimate$time_step$least,
    na.rm = TRUE
  )
  done <- mean(stage$branches$counts)
  per_round <- round_paths(stage, control)
  most <- tuning$branching_share * n_next / per_round + 3
  wanted <- min(done * max(bias$std_error / sharp_enough, 0, na.rm = TRUE)^2, most)
  count <- min(floor(wanted - done), 3 * done, 256)
  if (count >= 0.2 * done && control$meter$has_time(count * per_round * stage$path_seconds)) {
    branch_paths(stage, control, count)
  }
}

#' Branch the blocks of some tasks, here or on a worker
#'
#' @inheritParams estimate_tasks
#' @param steps,blocks Double vectors: each task's step (from 0) and random stream.
#' @param size Count of paths in each task, a multiple of four.
#' @return Matrix, 2 m x tasks: estimates, then their variances.
#' @noRd
branch_tasks <- function(tasks, problem, model, steps, blocks, size, seed, n_threads) {
  call_core(
    core_model_tree_branch(problem, model, steps[tasks], blocks[tasks], size, seed, n_threads)
  )
}

#' The regression bias
#'
#' @param branches List from `new_branches()`, or `NULL`. Without blocks there is no bias.
#' @param m Count, the dimension of Y.
#' @return List from `noisy_bias()`.
#' @noRd
estimate_regression_bias <- function(branches, m) {
  if (sum(branches$counts) == 0) {
    return(noisy_bias(numeric(m), numeric(m)))
  }
  noisy_bias(
    drop(branches$sums %*% (1 / branches$counts)),
    sqrt(drop(branches$variances %*% (1 / branches$counts^2)))
  )
}

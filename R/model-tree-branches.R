# Paths that branch, which measure a stage's regression bias. The steps are cut into at most 16
# runs, and the bias is the sum of each run's mean over the blocks that branched there.

#' Empty sums for a model's branching paths
#'
#' @param model List from the core.
#' @param job List from `new_job()`.
#' @return List of `edges` (the runs' first steps, from 0, and the end), `counts` (blocks in each
#'   run), and `sums` and `variances` (m x runs).
#' @noRd
new_branches <- function(model, job) {
  n_steps <- length(model$steps)
  n_runs <- min(n_steps, 16)
  zeros <- matrix(0, job$problem$dims[["m"]], n_runs)
  list(
    edges = round(seq(0, n_steps, length.out = n_runs + 1)), counts = numeric(n_runs),
    sums = zeros, variances = zeros
  )
}

#' Add branching paths to a stage, most of them where they are noisiest
#'
#' @param stage List from `new_stage()`.
#' @param job List from `new_job()`.
#' @param n_rounds Count. A round has about as many blocks as there are runs.
#' @noRd
branch_paths <- function(stage, job, n_rounds) {
  branches <- stage$branches
  n_runs <- length(branches$counts)
  spread <- sqrt(colSums(branches$variances) / pmax(branches$counts, 1))
  shares <- if (sum(spread) > 0) 0.25 + 0.75 * spread / mean(spread) else rep(1, n_runs)
  blocks_per_task <- min(job$sweep_size / job$block_size, 2^floor(log2(n_rounds)))
  n_tasks <- ceiling(n_rounds * shares / blocks_per_task)
  added <- n_tasks * blocks_per_task
  run <- rep(seq_len(n_runs), n_tasks)
  turn <- sequence(n_tasks, from = branches$counts + 1)
  widths <- diff(branches$edges)[run]
  # Multiples of the golden ratio spread the turns evenly over a run's steps.
  steps <- branches$edges[run] + floor(widths * ((turn + run) * 0.618034) %% 1)
  moments <- map_tasks(
    seq_along(steps), branch_tasks,
    problem = job$problem, model = stage$model, steps = steps, blocks = 16 * turn + run,
    size = blocks_per_task * job$block_size, seed = job$settings$seed, settings = job$settings
  )
  rows <- seq_len(nrow(branches$sums))
  by_run <- function(values, weights) unname(t(rowsum(t(values) * weights, run)))
  weights <- widths * blocks_per_task
  branches$sums <- branches$sums + by_run(moments[rows, , drop = FALSE], weights)
  branches$variances <- branches$variances + by_run(moments[-rows, , drop = FALSE], weights^2)
  branches$counts <- branches$counts + added
  stage$branches <- branches
  job$spend(mean(added) * branching_work(job, stage))
  stage
}

#' Branch the blocks of some tasks, here or on a worker
#'
#' @inheritParams evaluate_tasks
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
#' @param branches List from `new_branches()`, with at least one block in each run.
#' @return List from `noisy_bias()`.
#' @noRd
estimate_regression_bias <- function(branches) {
  noisy_bias(
    drop(branches$sums %*% (1 / branches$counts)),
    sqrt(drop(branches$variances %*% (1 / branches$counts^2)))
  )
}

# A stage is one fitted model with the sums gathered for it on fresh paths.



#' Fit a model, and take a first sample of its value and its biases
#'
#' @param job List from `new_job()`.
#' @param plan List of `n_steps`, `n_training`, `drift_shift` and perhaps `earlier`, a model whose
#'   features are taken over.
#' @noRd
new_stage <- function(job, plan) {
  started <- clock()
  model <- train_model(job, plan)
  slopes <- call_core(core_measure_driver(job$problem, model, job$settings$seed))
  # Without a closed form for X, Z is only first order, which matters if the driver reads it.
  reads_z <- slopes$z_steepness * job$problem$horizon > 1e-4
  is_first_order <- job$is_first_order || (job$order == "second" && reads_z)
  stage <- list(
    plan = plan, model = model, slopes = slopes,
    levels = grid_levels(job$problem, model$times, is_first_order),
    path_work = path_work(job, model), training_seconds = clock() - started,
    n_paths = 0, sums = 0, z_squares = 0, n_tasks = 0, branches = new_branches(model, job)
  )
  stage$start <- call_core(core_model_tree_start(job$problem, model))
  check_work(job, stage)
  job$spend(training_work(job, stage, plan))
  branch_paths(sample_paths(stage, job, first_sample_size(job, plan)), job, 1)
}

#' Fit the trees
#'
#' @inheritParams new_stage
#' @noRd
train_model <- function(job, plan) {
  times <- job$grid(plan$n_steps)
  check_memory(
    training_bytes(job, plan), "Fitting the trees", "Use fewer steps, dimensions or training paths."
  )
  max_leaves <- job$method$max_leaves %||% min(ceiling(sqrt(plan$n_training) / 3), 256)
  call_core(core_model_tree_train(
    job$problem, times, plan$drift_shift, plan$n_training, job$sweep_size, max_leaves,
    plan$earlier %||% list(), job$settings$seed, job$settings$n_threads
  ))
}

#' Add fresh paths to a stage
#'
#' @param stage List from `new_stage()`.
#' @param job List from `new_job()`.
#' @param n_paths Count.
#' @noRd
sample_paths <- function(stage, job, n_paths) {
  started <- clock()
  # The spread between tasks gives the standard error of Z0, so a small sample splits its blocks.
  unit <- if (n_paths >= 16 * job$sweep_size) job$sweep_size else ceiling(n_paths / 16)
  n_units <- ceiling(n_paths / unit)
  n_tasks <- min(n_units, job$max_tasks)
  bounds <- stage$n_paths + pmin(unit * round(n_units * (0:n_tasks) / n_tasks), n_paths)
  sums <- map_tasks(
    seq_len(n_tasks), evaluate_tasks,
    problem = job$problem, model = stage$model, levels = stage$levels, bounds = bounds,
    size = job$sweep_size, seed = job$settings$seed, settings = job$settings
  )
  z_sums <- sums[rownames(sums) == "z", , drop = FALSE]
  stage$sums <- stage$sums + rowSums(sums)
  stage$z_squares <- stage$z_squares + rowSums(z_sums^2 / rep(diff(bounds), each = nrow(z_sums)))
  stage$n_tasks <- stage$n_tasks + n_tasks
  stage$n_paths <- stage$n_paths + n_paths
  stage$path_seconds <- max(clock() - started, 1e-3) / n_paths
  job$spend(n_paths * stage$path_work)
  stage
}

#' Sweep the paths of some tasks, here or on a worker
#'
#' @param tasks Integer vector. Task i has the paths from `bounds[i]` up to `bounds[i + 1]`.
#' @param problem List of class `fbsde_problem`.
#' @param model,levels Lists, as in a stage.
#' @param bounds Increasing double vector.
#' @param size Count of paths that are swept together.
#' @param seed,n_threads Whole numbers.
#' @return Matrix with a column of sums for each task.
#' @noRd
evaluate_tasks <- function(tasks, problem, model, levels, bounds, size, seed, n_threads) {
  call_core(core_model_tree_evaluate(
    problem, model, levels, bounds[tasks], bounds[tasks + 1], size, seed, n_threads
  ))
}

# The default method's pass over fresh paths, against simulating those paths alone, on one thread.

for (name in c("black_scholes", "heston", "rainbow_10", "rainbow_100")) {
  problem <- standard_problems[[name]]()$problem
  model <- fbsde_solve(problem, seed = 1)$model
  levels <- treebsde:::grid_levels(problem, model$times, is_first_order = FALSE)
  n_paths <- ceiling(1e6 / problem$dims[["n"]]^0.9 / length(model$steps)) * 8
  size <- treebsde:::core_model_tree_block_size(problem$dims[["n"]])
  times <- seconds(
    evaluation = treebsde:::evaluate_tasks(1, problem, model, levels, c(0, n_paths), size, 1, 1),
    paths = treebsde:::core_model_tree_walk(problem, model$times, n_paths)
  )
  report(
    paste("Evaluation over simulation alone,", name), times[["evaluation"]] / times[["paths"]],
    note = show_times(times)
  )
}

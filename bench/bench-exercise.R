# What early exercise adds to the time of a default solve, and a max call on 100 assets.

for (name in names(exercise_problems)) {
  problem <- exercise_problems[[name]]()$problem
  european <- fbsde_problem(problem$forward, problem$driver, problem$terminal, problem$horizon)
  grid <- fbsde_solve(problem, seed = 1, n_threads = 2)$times
  times <- seconds(
    bermudan = fbsde_solve(problem, seed = 1, n_threads = 2),
    european = fbsde_solve(european, times = grid, seed = 1, n_threads = 2),
    repeats = 2
  )
  report(
    paste("With exercise over without,", name), times[["bermudan"]] / times[["european"]],
    at_most = 3, note = show_times(times)
  )
}

problem <- bermudan(sde_gbm(rep(100, 100), -0.05, 0.2), 0.05, payoff_max_call(100), 3, 9)
fit <- fbsde_solve(problem, seed = 1, n_threads = 2)
note <- sprintf("standard error %.2g; %.3g s", fit$std_error, fit$elapsed)
report("Max call on 100 assets, lower bound", fit$bounds$lower, note = sprintf("%.3f", fit$y0))
report("Max call on 100 assets, upper bound", fit$bounds$upper,
  note = sprintf("%.3f; %s", fit$bounds$upper, note)
)

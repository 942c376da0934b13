# One call into the core that would take hours.
endless_call <- function(problem = example_two_rates(5), n_threads = 1) {
  plan <- picard_plan(problem, 10, NULL)
  tasks <- picard_tasks(plan)
  picard_columns(seq_len(nrow(tasks)), problem, plan, tasks, seed = 1, n_threads = n_threads)
}

quick_call <- function() simulate(sde_brownian(), 10, seed = 1)

test_that("a deadline stops a running call, on threads and with callbacks, and is then lifted", {
  typed <- fbsde_problem(sde_brownian(), function(t, x, y, z) -besselJ(y^2, 0), cos, 1)
  for (problem in list(example_two_rates(5), typed)) {
    for (n_threads in 1:2) {
      expect_error(
        within_deadline(clock() + 0.05, endless_call(problem, n_threads)),
        class = "treebsde_error_time_limit"
      )
    }
  }
  expect_no_error(quick_call())
})

test_that("the earliest of nested deadlines holds, for short calls too", {
  expect_null(try_within_deadline(clock() - 1, within_deadline(Inf, quick_call())))
  after_inner <- try_within_deadline(Inf, {
    expect_null(try_within_deadline(clock() - 1, quick_call()))
    quick_call()
  })
  expect_identical(after_inner, quick_call())
})

test_that("a callback that meets the deadline in a call of its own is not blamed", {
  is_late <- FALSE
  terminal <- function(x) {
    if (is_late) quick_call()
    x[, 1]
  }
  problem <- fbsde_problem(sde_brownian(), driver_linear(), terminal, 1)
  is_late <- TRUE
  expect_null(try_within_deadline(clock() - 1, evaluate_terminal(problem, matrix(1:3 / 2))))
})

test_that("R's own time limit arrives as an error", {
  withr::defer(setTimeLimit())
  for (n_threads in 1:2) {
    outcome <- tryCatch(
      {
        setTimeLimit(elapsed = 0.1, transient = TRUE)
        endless_call(n_threads = n_threads)
      },
      error = function(cause) "error",
      interrupt = function(cause) "interrupt"
    )
    expect_identical(outcome, "error")
  }
})

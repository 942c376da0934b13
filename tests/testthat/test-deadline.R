# One call into the core that would take hours.
endless_call <- function(problem = example_two_rates(5), n_threads = 1) {
  plan <- picard_plan(problem, 10, NULL)
  tasks <- picard_tasks(plan)
  picard_columns(seq_len(nrow(tasks)), problem, plan, tasks, seed = 1, n_threads = n_threads)
}

quick_call <- function() simulate(sde_brownian(), 10, seed = 1)

test_that("a deadline stops a running call, on threads and with callbacks, and is then lifted", {
  withr::local_options(treebsde.translate = FALSE)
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
  withr::local_options(treebsde.translate = FALSE)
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
  # The limit fires once, so nothing that catches errors may run between it and the core.
  problem <- example_two_rates(5)
  for (n_threads in 1:2) {
    outcome <- tryCatch(
      within_deadline(clock() + 30, {
        setTimeLimit(elapsed = 0.1, transient = TRUE)
        endless_call(problem, n_threads)
      }),
      treebsde_error_time_limit = function(cause) "missed",
      error = function(cause) "error",
      interrupt = function(cause) "interrupt"
    )
    expect_identical(outcome, "error")
  }
})

# A put whose driver calls `delay()` on blocks of more than `n_paths` paths.
slow_put <- function(n_paths, delay, ...) {
  driver <- function(t, x, y, z) {
    if (length(y) > n_paths) delay()
    -0.06 * y
  }
  fbsde_problem(sde_gbm(36, 0.06, 0.2), driver, payoff_put(40), 1, ...)
}

test_that("a slow group or Picard run is stopped at the time limit", {
  withr::local_options(treebsde.translate = FALSE)
  problem <- slow_put(20, function() Sys.sleep(0.05))
  for (method in list(method_theta(), method_picard(4))) {
    expect_error(
      fbsde_solve(problem, method, 200, 2000, time_limit = 0.3, n_threads = 1), "time_limit",
      class = "treebsde_error_time_limit"
    )
  }
})

test_that("a slow stopping rule gives way to a rougher one", {
  withr::local_options(treebsde.translate = FALSE)
  use_up_time <- function() {
    set_deadline(clock())
    Sys.sleep(0.05)
  }
  problem <- slow_put(1000, use_up_time, obstacle = payoff_put(40))
  expect_warning(
    fit <- fbsde_solve(problem, method_theta(), 50, 2000, time_limit = 1000, seed = 1),
    "stopping rule",
    class = "treebsde_warning_time_limit"
  )
  expect_equal(fit$y0, 4.478, tolerance = 0.08)
})

test_that("a time limit that is not reached changes nothing", {
  solve <- function(...) {
    fbsde_solve(example_sine(), method_theta(), 4, 9000, seed = 1, ...)[c("y0", "z0", "model")]
  }
  expect_identical(solve(time_limit = 1000, n_threads = 2), solve(n_threads = 1))
})

test_that("what cannot fit is refused at once", {
  expect_refusal(
    fbsde_solve(example_sine(), method_theta(), n_paths = 1e12, n_threads = 2), "days.*n_paths",
    "cost"
  )
  expect_refusal(fbsde_solve(example_sine(), method_picard(), n_paths = 1e12), "paths", "cost")
  expect_refusal(
    fbsde_solve(example_rainbow(3000), method_theta(), time_limit = 3, n_threads = 2),
    "One group.*time_limit", "time_limit"
  )
})

test_that("a hopeless tolerance gets a warning at the start, which R prints at once", {
  withr::local_options(warn = 0)
  seen <- callCC(function(leave) {
    withCallingHandlers(
      fbsde_solve(example_sine(), method_theta(), 2, tolerance = 1e-12, seed = 1),
      treebsde_warning_tolerance = function(cause) leave(list(cause, getOption("warn")))
    )
  })
  expect_match(conditionMessage(seen[[1]]), "1e-12.*years")
  expect_equal(seen[[2]], 1)
})

test_that("the time limit counts the checks of a problem's functions", {
  is_slow <- FALSE
  n_slow_calls <- 0
  amount <- function(x) {
    if (is_slow) Sys.sleep(0.005)
    n_slow_calls <<- n_slow_calls + is_slow
    x[, 1]
  }
  events <- lapply(1:40 / 40, event_payment, amount)
  problem <- fbsde_problem(sde_brownian(), 0, 0, 1, events = events)
  is_slow <- TRUE
  expect_error(
    fbsde_solve(problem, method_model_tree(), time_limit = 0.01),
    class = "treebsde_error_time_limit"
  )
  # The checks alone would make over a thousand.
  expect_lt(n_slow_calls, 200)
})

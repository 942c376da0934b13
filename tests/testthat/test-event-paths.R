test_that("simulate() applies updates, also between the times asked for", {
  problem <- on_one_asset(
    0,
    memory = c(count = 0),
    events = list(
      event_update(1:10 / 10, function(x) cbind(count = x[, "count"] + 1)),
      event_update(0.5, function(x) cbind(s = x[, "s"] / 2)),
      event_payment(1:4 / 4, function(x) x[, "count"])
    )
  )
  paths <- simulate(problem, 2000, seed = 1, times = c(0.5, 1))
  expect_equal(paths$x[1, , "count"], c(0, 5, 10))
  expect_equal(paths$x[, 2, "s"], paths$x_before[, 2, "s"] / 2)
  expect_equal(paths$paid[1, ], c(0, 2 + 5, 7 + 10))
  expect_equal(paths$x[, 3, "s"], 50 * exp(0.03 + 0.2 * rowSums(paths$dw)))
  expect_true(all(is.na(paths$ended)))
})

test_that("simulate() ends paths on a boundary as often as they meet it", {
  problem <- on_one_asset(0, r = 0, boundary = boundary_absorbing(upper = 120, value = 3))
  paths <- simulate(problem, 2e4, seed = 1, n_steps = 2)
  has_ended <- !is.na(paths$ended)
  expect_mean(has_ended, one_touch(120, 0, 0.2))
  expect_equal(unique(paths$x[has_ended, 3, 1]), 120)
  expect_equal(rowSums(paths$paid), 3 * has_ended)
  # A stopped martingale keeps its mean.
  expect_mean(paths$x[, 3, 1], 100)
})

test_that("simulate() freezes a path at a stop, and keeps reflected ones inside", {
  stopped <- simulate(
    on_one_asset(0, events = event_stop(0.5, function(x) x[, 1] > 100)), 50, 1, n_steps = 2
  )
  expect_identical(!is.na(stopped$ended), stopped$x[, 2, 1] > 100)
  expect_identical(!is.na(stopped$ended), stopped$x[, 2, 1] == stopped$x[, 3, 1])
  narrow <- fbsde_problem(sde_brownian(), 0, 0, 1, boundary = boundary_reflecting(-0.01, 0.02))
  expect_mean(simulate(narrow, 2000, seed = 1)$x[, 51, 1], 0.005)
})

test_that("settle_paths() pays, ends and lets a side choose", {
  problem <- on_one_asset(0, events = list(
    event_update(0.5, function(x) x - 10), event_payment(0.5, 1),
    event_stop(0.5, function(x) x[, 1] < 50, 5), event_exercise(0.5, 100, "issuer")
  ))
  x <- cbind(s = c(55, 100, 120))
  settled <- settle_paths(problem, 0.5, x, function(x) x)
  expect_equal(settled$x, x - 10)
  expect_equal(c(settled$paid), c(6, 1, 101))
  expect_identical(settled$ended, c(TRUE, FALSE, TRUE))
  expect_identical(settled$exercise, c(FALSE, FALSE, TRUE))
  expect_identical(settle_paths(problem, 0.5, x)$ended, c(TRUE, FALSE, FALSE))
  expect_equal(c(settle_paths(problem, 0.4, x)$paid), c(0, 0, 0))
})

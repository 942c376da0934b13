# No difference is taken across a date, a trigger or a boundary.

test_that("the room of the start ends at today's triggers and kinks, however near", {
  room_with <- function(...) {
    problem <- fbsde_problem(stock, 0, payoff_call(100), 1, ...)
    20 * start_room(prepare_problem(problem), 20)$sides
  }
  for (gap in c(7, 0.2, 1e-3)) {
    rooms <- list(
      room_with(events = event_stop(0, function(x) x[, 1] >= 100 + gap, 0)),
      room_with(events = event_payment(0, function(x) pmax(x[, 1] - 100 - gap, 0))),
      room_with(events = event_update(0, function(x) x - 5 * (x > 100 + gap))),
      room_with(boundary = boundary_absorbing(distance = function(x) 100 + gap - x[, 1]))
    )
    for (room in rooms) {
      expect_equal(room[1], 100)
      expect_lt(room[2], 1.01 * gap)
      expect_gt(room[2], 0.7 * gap)
    }
  }
  expect_equal(room_with(events = event_payment(0, function(x) exp(x[, 1] / 50))), c(100, Inf))
})

test_that("theta stays before the first fixing, and after today's", {
  add <- function(x) cbind(a = x[, "a"] + x[, "s"] / 252)
  fit <- solve_trees(
    terminal = function(x) x[, "a"] - 100, memory = c(a = 0),
    events = event_update(1:252 / 252, add), n_paths = 4096
  )
  expect_greek_near(fit, "theta", -5 * exp(-0.05), 0.05)
  fit <- solve_trees(events = event_update(0, function(x) 0.9 * x), n_paths = 4096)
  expect_greek_near(fit, "theta", -slope_of(function(t) stock_call(90, t), 1), 0.01)
})

test_that("delta and gamma are those of the start's side of a trigger", {
  fit <- solve_trees(events = event_stop(0, function(x) x[, 1] >= 100.2, 0), n_paths = 4096)
  expect_greek_near(fit, "delta", slope_of(stock_call, 100), 1e-3)
  fit <- solve_trees(events = event_stop(0, function(x) x[, 1] >= 100, 3), n_paths = 4096)
  expect_equal(c(fbsde_greeks(fit, c("delta", "gamma"))$estimate, fit$z0), c(0, 0, s = 0))
})

test_that("gamma follows a digital that is hours away", {
  wait <- 1 / 1460
  value <- function(s) {
    stock_call(s) + 10 * exp(-0.05 * wait) * pnorm((log(s / 101) + 0.03 * wait) / 0.2 / sqrt(wait))
  }
  fit <- solve_trees(events = event_payment(wait, function(x) 10 * (x[, 1] > 101)))
  expect_greek_near(fit, "gamma", slope_of(function(s) slope_of(value, s, 1e-3), 100, 1e-3), 0.05)
  expect_within_error(fit$z0, fit$z0_std_error, 20 * slope_of(value, 100), 0.5)
})

test_that("Z0 beside a barrier is taken on the inside, with trees too", {
  down_out <- function(s) stock_call(s) - (90 / s)^1.5 * stock_call(90^2 / s)
  truth <- 0.2 * 90.001 * slope_of(down_out, 90.001)
  for (driver in list(driver_linear(y = -0.05), function(y) -0.05 * pmax(y, -1))) {
    fit <- solve_trees(
      sde_gbm(90.001, 0.05, 0.2),
      driver = driver, boundary = boundary_absorbing(90), n_paths = 16384
    )
    expect_within_error(fit$z0, fit$z0_std_error, truth, 0.5)
  }
})

test_that("Z0 from trees is the slope before today's events", {
  kinked <- function(y) -0.05 * pmax(y, -1)
  fit <- solve_trees(
    driver = kinked, events = event_payment(0, function(x) x[, 1]), n_paths = 8192
  )
  expect_within_error(fit$z0, fit$z0_std_error, 20 * (1 + slope_of(stock_call, 100)), 0.3)
  fit <- solve_trees(
    sde_brownian(8), function(x) rowSums(x),
    driver = function(y) -0.01 * pmax(y - 100, 0),
    events = event_payment(0, function(x) x[, 1]), n_paths = 4096
  )
  expect_within_error(fit$z0, fit$z0_std_error, c(2, rep(1, 7)), 0.1)
})

breaks_of <- function(driver, horizon = 1, forward = sde_brownian(), ...) {
  find_breaks(fbsde_problem(forward, driver, function(x) cos(x[, 1]), horizon, ...))
}

source_breaks <- function(curve, horizon = 1) {
  breaks_of(function(t, x, y, z) curve(t), horizon)
}

# Simpson's rule on two steps between neighbouring breaks, and on no fewer than 16 in all.
integral_on <- function(curve, breaks, horizon = 1) {
  ends <- c(0, breaks, horizon)
  sum(mapply(function(from, to) {
    n <- 2 * ceiling(8 * (to - from) / horizon)
    values <- curve(seq(from + 1e-9, to - 1e-9, length.out = n + 1))
    sum(c(1, rep_len(c(4, 2), n - 1), 1) * values) * (to - from) / (3 * n)
  }, utils::head(ends, -1), ends[-1]))
}

test_that("jumps are found in the driver, the process and an obstacle", {
  month <- source_breaks(function(t) 12 * (t >= 2 & t < 2 + 1 / 12), 5)
  expect_equal(month, c(2, 2 + 1 / 12), tolerance = 1e-11)
  for (first in c(0.001, 3.3, 7.77, 9.997)) {
    day <- c(first, first + 1 / 365)
    rate <- function(t, x, y, z) -(0.02 + 0.01 * sin(t / 3) + (t > day[1] & t <= day[2])) * y
    expect_equal(breaks_of(rate, 10), day, tolerance = 1e-9)
  }
  earnings <- sde_custom(100, 0, function(t, x) x * ifelse(t >= 0.3 & t < 0.3 + 1 / 252, 1.5, 0.2))
  expect_equal(breaks_of(driver_linear(), 1, earnings), c(0.3, 0.3 + 1 / 252), tolerance = 1e-11)
  window <- function(t, x) x[, 1] * (t > 0.4)
  expect_equal(breaks_of(driver_linear(), obstacle = window), 0.4, tolerance = 1e-11)
  expect_length(breaks_of(driver_linear(), obstacle = window, exercise_times = 0.5), 0)
  expect_equal(source_breaks(function(t) floor(52 * t) %% 3), (1:51) / 52, tolerance = 1e-11)
})

test_that("a jump in one coordinate of many is found, whatever its units", {
  drift <- function(t, x) cbind(1e6 + 0 * x[, -1], 1e-4 * (1 + (t > 0.7)))
  expect_equal(breaks_of(driver_linear(), 1, sde_custom(numeric(40), drift, 1)), 0.7)
})

test_that("declared breaks are kept, and not doubled", {
  problem <- fbsde_problem(sde_brownian(), function(t, x, y, z) y * (t > 0.3), cos, 1)
  problem$breaks <- c(1, 0.6, 0.1 + 0.2, 0)
  expect_identical(find_breaks(problem), c(0.1 + 0.2, 0.6))
  expect_identical(find_breaks(example_heston()), numeric())
})

test_that("kinks are found, unless they are slight", {
  knots <- c(0, 0.25, 0.5, 1.3, 2)
  curve <- stats::approxfun(knots, c(0.01, 0.03, 0.02, 0.05, 0.04))
  expect_equal(source_breaks(curve, 2), knots[2:4], tolerance = 1e-9)
  expect_equal(source_breaks(function(t) exp(t) * abs(t - 0.37)), 0.37, tolerance = 1e-9)
  expect_length(source_breaks(stats::approxfun(0:500 / 500, exp(0:500 / 500))), 0)
  expect_length(source_breaks(function(t) 1 + 1e-4 * abs(t - 0.37)), 0)
})

test_that("slow curves, and corners that move with the state, get no breaks", {
  for (curve in list(exp, function(t) sin(2 * pi * t), function(t) 1 / (1 + t), function(t) t^3)) {
    expect_length(source_breaks(curve), 0)
  }
  expect_length(breaks_of(function(t, x, y, z) -0.05 * y), 0)
  expect_lte(length(breaks_of(function(t, x, y, z) pmax(x[, 1] - t, 0) + (y > t))), 4)
})

test_that("bumps and fast seasons get enough breaks to be integrated", {
  cases <- list(
    list(function(t) stats::dnorm(t, 0.43, 0.002), 1, 60),
    list(function(t) stats::dnorm(t, 0.5, 1e-4), 1, 60),
    list(function(t) 1 + sin(2 * pi * 50 * t)^2, 1.5, 600),
    list(function(t) 1 + t + 0.01 * cos(2 * pi * 48 * t), 1.5, 300),
    list(function(t) 200 * exp(-200 * t), 1, 30),
    list(function(t) 1 + tanh(1e4 * (t - 0.3)), 1.4, 40)
  )
  for (case in cases) {
    breaks <- source_breaks(case[[1]])
    expect_equal(integral_on(case[[1]], breaks), case[[2]], tolerance = 5e-4)
    expect_lt(length(breaks), case[[3]])
  }
})

test_that("a pole or an error at an end of the span does not stop the scan", {
  pole <- source_breaks(function(t) (t > 0.25) + 1 / sqrt(1 - t))
  expect_lt(min(abs(pole - 0.25)), 1e-11)
  expect_lt(length(pole), 30)
  expect_equal(source_breaks(function(t) if (t >= 1) stop("too late") else t > 0.5), 0.5)
  expect_equal(breaks_of(function(t, x, y, z) sqrt(y) * (t > 0.5)), 0.5)
})

test_that("a function with too many breaks gets a warning", {
  expect_warning(
    breaks <- source_breaks(function(t) sin(5000 * t)),
    class = "treebsde_warning_breaks"
  )
  expect_lte(length(breaks), 1100)
})

test_that("a short bump in a curve is integrated, by a solve and by a simulation", {
  bump <- approxfun(c(0, 0.3, 0.31, 0.32, 1), c(0.2, 0.2, 1.2, 0.2, 0.2))
  vol <- sqrt(0.04 * 0.98 + 0.02 * (0.04 + 0.24 + 1.44) / 3)
  expect_y0_near(solve_trees(sde_gbm(100, 0.05, bump)), stock_call(100, vol = vol), 1e-3)
  typed <- sde_custom(0, 0, function(t, x) bump(t) + 0 * x)
  for (ends in list(
    log(simulate(sde_gbm(100, 0.05, bump), 2e4, seed = 1, times = c(0, 1))$x[, 2, 1]),
    simulate(typed, 2e4, seed = 1, times = c(0, 1))$x[, 2, 1]
  )) {
    expect_lt(abs(sd(ends) - vol), 4 * vol / sqrt(4e4))
  }
})

test_that("a barrier that holds for a week is met, by a solve and by a simulation", {
  distance <- function(t, x) ifelse(t > 0.4 & t < 0.42, 0.3, 100) - x[, 1]
  week <- boundary_absorbing(distance = distance)
  fit <- solve_trees(sde_brownian(), 1, driver = 0, boundary = week, n_paths = 16384)
  stays <- function(x) dnorm(x, 0, sqrt(0.4)) * (2 * pnorm((0.3 - x) / sqrt(0.02)) - 1)
  truth <- integrate(stays, -6, 0.3)$value
  expect_y0_near(fit, truth, 2e-3)
  paths <- simulate(fit$problem, 1e4, seed = 1, times = c(0, 1))
  expect_lt(abs(mean(is.na(paths$ended)) - truth), 4 * sqrt(0.25 / 1e4))
})

test_that("a rebate that is paid for a week only is found", {
  rebate <- function(t, x) 1 * (t > 0.4 && t < 0.42)
  fit <- solve_trees(
    sde_brownian(), 0,
    driver = 0, boundary = boundary_absorbing(upper = 0.5, value = rebate), n_paths = 32768
  )
  expect_y0_near(fit, diff(2 * pnorm(-0.5 / sqrt(c(0.4, 0.42)))), 5e-4)
})

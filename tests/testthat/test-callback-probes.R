test_that("a terminal value written for one path is caught at any scale and moneyness", {
  for (scale in c(1e-6, 1e6)) {
    forward <- sde_gbm(c(scale, scale), 0.05, 0.2)
    slips <- list(
      function(x) max(x - scale, 0), function(x) max(x[, 1] - 20 * scale, 0),
      function(x) max(scale / 20 - x[, 1], 0), function(x) pmax(max(x) - 20 * scale, 0 * x[, 1]),
      function(x) x[1] - x[2], function(x) x[, 1] - mean(x), function(x) x[, 1] / sum(x),
      function(x) rowSums(x * c(0.3, 0.7)), function(x) cumsum(x[, 1]), function(x) sort(x[, 1]),
      function(x) if (x[, 1] > scale) 1 else 0, function(x) x[, 1] + 1e-3 * sd(x[, 2])
    )
    for (slip in slips) {
      expect_refusal(problem_with(terminal = slip, forward = forward), "`terminal`.*pmax.*rowSums")
    }
  }
  far_from_zero <- sde_brownian(x0 = 1e6)
  expect_refusal(problem_with(terminal = function(x) x - mean(x), forward = far_from_zero), "mixes")
  expect_refusal(problem_with(terminal = function(x) max(x - 8, 0), forward = sde_brownian()))
})

test_that("a driver written for one path is caught, also where the payoff is zero", {
  slips <- list(
    function(t, x, y, z) sum(z^2), function(t, x, y, z) y - sum(z^2),
    function(t, x, y, z) if (y > 0) y else 0, function(t, x, y, z) -y + max(y, 0),
    function(t, x, y, z) -y + min(y, 0), function(t, x, y, z) y - mean(y),
    function(t, x, y, z) y + z[1], function(t, x, y, z) -y + 0.02 * max(rowSums(z) / 0.2 - y, 0),
    function(t, x, y, z) ifelse(t > 0.4, y, 0), function(t, x, y, z) y * rnorm(length(y))
  )
  for (terminal in list(function(x) 1e-6 * x[, 1], function(x) 1e6 * x[, 1], function(x) 0)) {
    for (slip in slips) expect_refusal(problem_with(slip, terminal, n = 2), "`driver`.*pmax")
  }
})

test_that("every other function is probed too", {
  expect_refusal(problem_with(obstacle = function(t, x) max(40 - x, 0)), "`obstacle`")
  expect_refusal(problem_with(features = function(t, x) scale(x)), "`features` mixes")
  expect_refusal(problem_with(terminal_z = function(x) x * (max(x) > 100)), "`terminal_z` mixes")
  expect_refusal(simulate(sde_custom(1, function(t, x) mean(x) - x, 1)), "`drift` mixes")
  root <- sde_custom(0.04, 0, function(t, x) sqrt(max(x, 0)))
  expect_refusal(problem_with(forward = root), "`diffusion`.*one path")
  filled_by_path <- function(t, x) array(1:4, c(nrow(x), 2, 2))
  expect_refusal(simulate(sde_custom(1:2, 0, filled_by_path, 2)), "`diffusion` mixes")
})

test_that("sound functions pass, though they fail where the process does not go", {
  positive <- function(x) {
    stopifnot(x > 0, x < 1000)
    log(x[, 1])
  }
  expect_silent(problem_with(terminal = positive))
  expect_silent(problem_with(terminal = function(x) log(abs(x)), forward = sde_brownian()))
  expect_silent(problem_with(terminal = function(x) exp(x^2), forward = sde_brownian()))
  expect_silent(problem_with(terminal = function(x) approx(c(1, 500), 1:2, x)$y))
  expect_silent(problem_with(terminal = function(x) x[cbind(seq_len(nrow(x)), max.col(x))], n = 99))
  expect_silent(problem_with(function(t, x, y, z) -y * log(y) + sqrt(z)))
  expect_silent(problem_with(function(t, x, y, z) y / sqrt(t * (1 - t))))
  expect_silent(problem_with(function(t, x, y, z) if (any(y < 0)) stop("negative") else y))
  expect_silent(problem_with(function(t, x, y, z) if (t < 0.5) 0 else y))
  expect_silent(problem_with(forward = sde_custom(0.01, 0, function(t, x) sqrt(x))))
  expect_silent(problem_with(forward = sde_custom(30, function(t, x) -x^5, 1)))
  expect_silent(problem_with(forward = sde_gbm(1:2, 0, 0)))
  for (scale in c(1e-6, 1e6)) {
    basket <- function(x) pmax(x %*% (1:3 / 6) - scale, 0)
    expect_silent(problem_with(terminal = basket, forward = sde_gbm(rep(scale, 3), 0, 0.2)))
  }
})

test_that("probes leave R's random state alone, or absent", {
  withr::local_seed(1)
  before <- .Random.seed
  draws <- function(x) x[, 1] + 0 * runif(nrow(x))
  probe_problem(problem_with(terminal = draws))
  expect_identical(.Random.seed, before)
  rm(".Random.seed", envir = globalenv())
  problem_with(terminal = draws)
  expect_false(exists(".Random.seed", globalenv()))
})

test_that("probing again sees a variable that has changed", {
  strike <- 100
  problem <- problem_with(terminal = function(x) pmax(x[, 1] - strike, 0))
  expect_identical(probe_problem(problem), problem)
  strike <- c(90, 110)
  expect_refusal(probe_problem(problem), "`terminal`")
})

test_that("functions are probed with the memory that paths reach", {
  flag <- event_update(1:12 / 12, function(x) cbind(hit = pmax(x[, "hit"], x[, "s"] < 85)))
  expect_error(
    fbsde_problem(
      stock, 0, function(x) x[, "hit"] * max(100 - x[, "s"], 0), 1,
      memory = c(hit = 0), events = flag
    ),
    "mixes rows",
    class = "treebsde_error_callback"
  )
  fit <- solve_trees(
    terminal = function(x) log(x[, "s"] / x[, "k"]), driver = 0, memory = c(k = 0),
    events = event_update(0.5, function(x) cbind(k = x[, "s"])), n_paths = 4096
  )
  expect_y0_near(fit, 0.015, 1e-3)
  expect_equal(predict(fit, 0.75, cbind(s = 110, k = 100))$y, log(1.1) + 0.0075, tolerance = 0.02)
})

test_that("rows that mix only at times that no probe has are found by the solve", {
  driver <- function(t, x, y) if (t > 0.2 && t < 0.4) 0 * y + max(x[, 1]) / 100 else 0 * y
  expect_error(solve_trees(driver = driver), "mixes rows", class = "treebsde_error_callback")
})

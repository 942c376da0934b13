# These tests are of functions that run in R.
withr::local_options(treebsde.translate = FALSE)

test_that("arguments have the documented shapes in blocks of any size", {
  seen <- NULL
  record <- function(t, x, y, z) {
    seen <<- list(t = t, x = dim(x)[-1], names = colnames(x), y = dim(y)[-1], z = dim(z)[-1])
    y + t
  }
  forward <- sde_custom(c(a = 0, b = 0), 0, matrix(1, 2, 3))
  scalar <- problem_with(record, forward = forward)
  system <- problem_with(record, function(x) cbind(x, x), forward = forward)
  for (rows in 1:5) {
    x <- some_states(rows, 2)
    expect_equal(evaluate_driver(scalar, 0.5, x, x[, 1], cbind(x, 1)), x[, 1, drop = FALSE] + 0.5)
    expect_equal(seen, list(t = 0.5, x = 2, names = c("a", "b"), y = NULL, z = 3))
    y <- some_states(rows, 4)
    expect_equal(evaluate_driver(system, 0, x, y, some_states(rows, 12)), y)
    expect_equal(seen[c("y", "z")], list(y = 4, z = c(4, 3)))
  }
})

test_that("a system's z and terminal z keep their layout", {
  problem <- problem_with(
    function(t, x, y, z) z[, , 3], function(x) x[, 1:2],
    n = 3, terminal_z = function(x) array(cbind(x, -x), c(nrow(x), 2, 3))
  )
  x <- some_states(1, 3)
  expect_equal(evaluate_driver(problem, 0, x, 1:2, 1:6), cbind(5, 6))
  expect_equal(core_state_function(problem, "terminal_z", 1, x), cbind(x, -x))
})

test_that("ordinary results equal clean ones", {
  x <- cbind(c(90, 110, 120), 100)
  clean <- cbind(c(0, 1, 1))
  forms <- list(
    function(x) x[, 1] > 100, function(s) as.integer(s[, 1] > 100),
    function(...) 1 * (..1[, 1, drop = FALSE] > 100), function(x) data.frame(up = x[, 1] > 100),
    function(x, level = 100) array(1 * (x[, 1] > level)),
    function(x) apply(x, 1, function(row) if (row[1] > 100) 1 else 0),
    function(x) get("x")[, 1] > 100, function(x) rowSums(x[, c(1, 1)]) > 200
  )
  for (form in forms) {
    problem <- problem_with(terminal = form, n = 2)
    expect_identical(evaluate_terminal(problem, x), clean)
    expect_identical(evaluate_terminal(problem, x[2, , drop = FALSE]), cbind(1))
  }
  drive <- function(f) c(evaluate_driver(problem_with(f), 0.5, cbind(1:2), 3:4, 5:6))
  expect_equal(drive(function(...) 0), c(0, 0))
  expect_equal(drive(function(t, ...) 2L * t), c(1, 1))
  expect_equal(drive(function(t, x, y, z) ncol(x)), c(1, 1))
  expect_equal(drive(function(time, state, value, slope) value * slope), c(15, 24))
  flattened <- sde_custom(c(1, 1), function(t, x) pmax(0, x), 1)
  expect_equal(evaluate_drift(flattened, 0, x), x)
  expect_equal(evaluate_obstacle(problem_with(obstacle = sqrt), 0, cbind(4)), cbind(2))
})

test_that("a function may keep or change its arguments without harm", {
  kept <- list()
  keeper <- sde_custom(0, diffusion = 1, drift = function(t, x) {
    kept[[length(kept) + 1]] <<- x
    x[] <- 0
    x
  })
  paths <- simulate(keeper, 10, 1, n_steps = 3)
  expect_identical(do.call(cbind, tail(kept, 3)), paths$x[, 1:3, 1])

  late <- NULL
  problem <- problem_with(terminal = function(x) {
    late <<- function() x
    1
  })
  evaluate_terminal(problem, cbind(1:3))
  expect_refusal(late(), "after it had returned")
})

test_that("a callback may call the package again", {
  inner <- problem_with(terminal = function(x) 2 * x)
  outer <- sde_custom(1, function(t, x) evaluate_terminal(inner, x), 0)
  paths <- simulate(outer, 5000, 1, n_steps = 2, n_threads = 2)
  expect_true(all(paths$x[, 3, 1] == 4))
})

test_that("the callback path is sound when every allocation collects garbage", {
  skip_on_cran()
  problem <- problem_with(function(t, x, y, z) x[, 1] + y * z[, 1])
  x <- cbind(c(1, 2))
  gctorture2(25)
  withr::defer(gctorture2(0))
  value <- evaluate_driver(problem, 0, x, x, x)
  gctorture2(0)
  expect_equal(value, cbind(c(2, 6)))
})

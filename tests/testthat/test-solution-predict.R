# Y = t + a + 10 b and Z = (a, b).
plane <- solve_given(
  problem = problem_on(sde_brownian(2, x0 = c(a = 1, b = 2))),
  predictor = function(t, x) list(y = t + x %*% c(1, 10), z = x)
)

# Y_j = j t and Z_jk = j x_k.
system_of_two <- solve_given(
  problem = problem_on(sde_brownian(3), m = 2),
  predictor = function(t, x) list(y = outer(rep(t, nrow(x)), 1:2), z = kronecker(x, rbind(1:2)))
)

test_that("every ordinary form of a state gives the same prediction", {
  forms <- list(
    NULL, 1:2, c(b = 2, a = 1), rbind(c(1, 2)), data.frame(a = 1L, b = 2),
    data.frame(id = "first", b = 2, a = 1)
  )
  for (x in forms) expect_equal(predict(plane, 0.5, x), list(y = 21.5, z = cbind(a = 1, b = 2)))
  expect_equal(predict(plain_call$solution(), 0.5, c(90, 100))$y, plain_call$value(0.5, c(90, 100)))
})

test_that("times may differ by state, and one state may have many times", {
  expect_equal(predict(plane, c(1, 0, 1, 0.5), cbind(1:4, 0))$y, c(2, 2, 4, 4.5))
  expect_equal(predict(plane, c(0, 1), c(1, 0))$y, c(1, 2))
  expect_identical(predict(plane, 1 + 1e-15, c(0, 0))$y, 1)
})

test_that("a system's Z is states x m x d", {
  z <- predict(system_of_two, 0.5, rbind(1:3, 4:6))$z
  expect_equal(dim(z), c(2, 2, 3))
  expect_equal(z[2, , ], outer(1:2, 4:6))
})

test_that("bad points are refused", {
  expect_error(predict(plane, 1.1), "`t`", class = "treebsde_error_argument")
  expect_error(predict(plane, 0:1, cbind(1:3, 0)), "`t`", class = "treebsde_error_argument")
  expect_error(predict(plane, 0, 1:3), "`x`", class = "treebsde_error_argument")
  expect_error(predict(plane, states = 1:2), "states", class = "treebsde_error_argument")
})

test_that("simulate() evaluates the solution along the problem's paths", {
  paths <- simulate(plane, nsim = 3, seed = 2)
  expect_equal(paths$x, simulate(plane$problem, nsim = 3, seed = 2, times = plane$times)$x)
  expect_equal(paths$y, paths$x[, , 1] + 10 * paths$x[, , 2] + rep(plane$times, each = 3))
  expect_equal(paths$z, paths$x)

  paths <- simulate(system_of_two, n_steps = 2, seed = 2)
  expect_equal(paths$y[1, , ], outer(c(0, 0.5, 1), 1:2))
  expect_equal(paths$z[1, 3, , ], unname(outer(1:2, paths$x[1, 3, ])))
  expect_error(simulate(plane, nsim = 2e9, n_steps = 1e5), class = "treebsde_error_memory")
})

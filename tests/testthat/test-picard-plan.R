test_that("Gauss-Legendre rules integrate polynomials of degree 2 n - 1", {
  for (n in 2:8) {
    rule <- gauss_legendre(n)
    degrees <- 0:(2 * n - 1)
    expect_equal(drop(rule$weights %*% outer(rule$nodes, degrees, "^")), 1 / (degrees + 1))
    expect_false(is.unsorted(rule$nodes))
  }
})

test_that("node counts invert the gamma function", {
  x <- c(2, 2.4, 2.6, 3, 5.49, 5.51, 12)
  expect_equal(vapply(gamma(x), rounded_inverse_gamma, 0), round(x))
})

test_that("the tasks cover every sample and node once", {
  for (rho in c(1, 3, 7)) {
    plan <- picard_plan(example_rainbow(100), rho, NULL, repeats = 2)
    tasks <- picard_tasks(plan)
    visits <- tasks[, "n_samples"] * (tasks[, "end_node"] - tasks[, "first_node"])
    expect_equal(c(rowsum(visits, tasks[, "level"])), plan$terms$n_samples * plan$terms$n_nodes)
    expect_equal(sum(tasks[, "work"]), plan$work)
  }
  expect_lt(max(tasks[, "work"]), 0.05 * plan$work)
})

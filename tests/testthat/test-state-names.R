expect_names_warning <- function(code) {
  testthat::expect_warning(code, class = "treebsde_warning_names")
}

test_that("names decide the order, up to case and punctuation", {
  x0 <- c("BRK-B" = 1, "7203.T" = 2, a = 3)
  sigma <- c(A = 0.3, BRK.B = 0.1, X7203.T = 0.2)
  expect_equal(unname(expect_silent(sde_gbm(x0, 0, sigma))$sigma), 1:3 / 10)
  expect_equal(unname(sde_gbm(x0, as.data.frame(t(sigma)), 1)$mu), 1:3 / 10)
  expect_equal(unname(sde_brownian(x0 = x0, sigma = sigma)$sigma), 1:3 / 10)
  expect_equal(unname(sde_gbm(c(a = 1, A = 1), 0, c(A = 2, a = 1))$sigma), 1:2)
  clean <- matrix(c(1, 0.1, 0.2, 0.1, 1, 0.3, 0.2, 0.3, 1), 3)
  mixed <- clean[c(3, 1, 2), c(3, 1, 2)]
  for (names in list(list(NULL, names(sigma)), list(names(sigma), NULL))) {
    expect_equal(sde_gbm(x0, 0, 1, `dimnames<-`(mixed, names))$correlation, clean)
  }
  dimnames(mixed) <- list(names(sigma), names(sigma))
  expect_names_warning(forward <- sde_gbm(1:3, 0, sigma[c(2, 3, 1)], mixed))
  expect_equal(forward$correlation, clean)
})

test_that("names that do not match get a word", {
  x0 <- c(a = 1, b = 2)
  expect_names_warning(sde_gbm(x0, 0, c(a = 1, c = 2)))
  expect_names_warning(sde_gbm(x0, 0, c(b = 1)))
  expect_names_warning(sde_custom(x0, c(b = 1), 1))
  expect_names_warning(as_states(c(p = 1, q = 2), 2, names(x0)))
  expect_refusal(sde_gbm(x0, 0, c(b = 1, c = 2)), "must be named")
  expect_silent(sde_gbm(x0, c(mu = 0), c(a = 1, 2)))
  expect_silent(as_states(expand.grid(1:2, 1:2), 2, names(x0)))
  expect_silent(as_states(c(p = 1, q = 2), 2, c("x1", "x2")))
})

test_that("building blocks are matched to the state", {
  forward <- sde_gbm(c(A = 100, B = 50), 0, 0.2)
  x <- cbind(A = 100, B = 50)
  pays <- function(block) {
    value <- c(evaluate_terminal(problem_with(0, block, forward = forward), x))
    expect_equal(block(x), value)
    value
  }
  expect_equal(pays(payoff_basket(0, weights = c(B = 0.8, A = 0.2))), 60)
  expect_equal(pays(payoff_geometric(0, weights = c(B = 1, A = 0))), 50)
  expect_equal(pays(payoff_call(10, asset = "B")), 40)
  expect_equal(pays(payoff_spread(0, "put", c("B", "A"))), 50)
  expect_refusal(pays(payoff_call(10, asset = "C")), "state has")
  drives <- function(block) {
    value <- c(evaluate_driver(problem_with(block, forward = forward), 0, x, 0, c(1, 10)))
    expect_equal(block(0, x, 0, c(1, 10)), value)
    value
  }
  expect_equal(drives(driver_quadratic(c(B = 1, A = 0), z = c(B = 2, A = 3))), 123)
  clean <- drives(driver_two_rates(0.01, 0.02, c(0.05, 0.1), c(0.2, 0.4)))
  expect_equal(drives(driver_two_rates(0.01, 0.02, c(0.05, 0.1), c(B = 0.4, A = 0.2))), clean)
  expect_equal(drives(driver_two_rates(0.01, 0.02, c(B = 0.1, A = 0.05), c(0.2, 0.4))), clean)
  changed <- problem_with(forward = forward)
  changed$terminal <- payoff_basket(0, weights = c(B = 0.8, A = 0.2))
  expect_refusal(fbsde_solve(changed), "order of the state")
})

test_that("the names of a result count if the function wrote them", {
  withr::local_options(treebsde.translate = FALSE)
  step <- function(drift) {
    simulate(sde_custom(c(a = 1, b = 10), drift, 0), 5, 1, n_steps = 1)$x[5, 2, ] - c(1, 10)
  }
  named <- list(
    function(x) cbind(b = x[, "a"], a = x[, "b"]), function(x) data.frame(B = x[, 1], A = x[, 2]),
    function(x) cbind(db = x[, 1], da = x[, 2]),
    c(b = 1, a = 10), function(x) x[, 2:1], function(x) cbind(x[, "b", drop = FALSE], x[, "a"])
  )
  for (drift in named) expect_equal(unname(expect_silent(step(drift))), c(10, 1))
  borrowed <- list(function(x) x[, c("b", "a")], function(x) {
    a <- x[, 1]
    b <- x[, 2]
    cbind(b, a)
  }, function(x) as.data.frame(x)[c("b", "a")], function(x) cbind(b = x[, 2], p = x[, 1]))
  for (drift in borrowed) {
    expect_names_warning(moved <- step(drift))
    expect_equal(unname(moved), c(10, 1))
  }
  full <- sde_custom(c(a = 0, b = 0), 0, rbind(b = 1:3, a = 4:6))
  expect_equal(evaluate_diffusion(full, 0, cbind(0, 0))[1, , ], rbind(4:6, 1:3) + 0)
  problem <- problem_with(forward = sde_brownian(x0 = c(a = 0, b = 0)), terminal_z = function(x) {
    cbind(b = x[, 1] * 0, a = 1)
  })
  expect_equal(core_state_function(problem, "terminal_z", 1, cbind(0, 0)), cbind(1, 0))
})

test_that("a solve takes a named result by name, whether or not it is translated", {
  forward <- sde_custom(c(a = 0, b = 0), function(t, x) cbind(b = 2 + 0 * x[, 1], a = 1), 0.1)
  problem <- fbsde_problem(forward, 0, function(x) x[, "a"], 1)
  for (translate in c(TRUE, FALSE)) {
    withr::local_options(treebsde.translate = translate)
    fit <- solve_to(problem, 1e-3)
    expect_identical(all(fit$translation$native), translate)
    expect_equal(fit$y0, 1, tolerance = 2.5e-3)
  }
})

test_that("ordinary forms of input are taken", {
  expect_identical(sde_gbm(100, 0, 1:3 / 10), sde_gbm(rep(100, 3), 0, 1:3 / 10))
  expect_identical(sde_gbm(100, 0, c(a = 0.1, b = 0.2))$state_names, c("a", "b"))
  clean <- cbind(a = c(1, 2, 3), b = 4)
  for (form in list(list(b = 4, a = 1:3), list(1:3, 4), list(c(1, 4), c(b = 4, a = 2), 3:4))) {
    expect_equal(as_states(form, 2, c("a", "b")), clean)
  }
  expect_refusal(as_states(list(1:2, 3:4), 2), "2 states or 2 columns")
  expect_refusal(problem_with(horizon = as.difftime(30, units = "days")), "/ 365")
  skip_if_not_installed("Matrix")
  expect_equal(as_states(Matrix::Matrix(clean[, 2:1]), 2, c("a", "b")), clean)
})

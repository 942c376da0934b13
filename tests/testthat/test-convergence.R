test_that("a cell summarises the single solves of its seeds", {
  problem <- example_black_scholes()
  study <- fbsde_convergence(
    problem, method_theta(), c(2, 4), c(1000, 2000),
    runs = 3, seed = 5, relative = TRUE
  )
  fits <- lapply(5:7, function(seed) fbsde_solve(problem, method_theta(), 4, 2000, seed = seed))
  y0 <- vapply(fits, `[[`, 0, "y0")
  z0 <- vapply(fits, `[[`, 0, "z0")
  expect_s3_class(study, "data.frame")
  expect_equal(study$n_paths, c(1000, 2000))
  expect_equal(study$y0[2], mean(y0))
  expect_equal(study$sd[2], sd(y0))
  expect_equal(study$error[2], mean(abs(y0 / 4.3671389 - 1)), tolerance = 1e-5)
  expect_equal(study$z_error[2], mean(abs(z0 / 10.0950059 - 1)), tolerance = 1e-5)
  expect_equal(study$rate[1], log2(study$error[1] / study$error[2]))
})

test_that("the rates are those of the schemes", {
  decay <- fbsde_problem(sde_brownian(), function(t, x, y, z) -y, function(x) 1, horizon = 1)
  rates <- function(theta) {
    fbsde_convergence(decay, method_theta(theta), c(8, 16, 32), c(50, 100), 1, exp(-1), 1)$rate
  }
  expect_equal(rates(c(1, 1, 1)), rep(1, 6), tolerance = 0.05)
  expect_equal(rates(c(1, 1, 0.5)), rep(2, 6), tolerance = 0.05)
  noise <- fbsde_convergence(
    example_black_scholes(), method_picard(3),
    n_paths = 27 * c(1, 16, 256), runs = 30, seed = 1
  )
  expect_equal(noise$rate[1], 0.5, tolerance = 0.25)
})

test_that("a system without a reference has spreads and no errors", {
  problem <- fbsde_problem(
    sde_brownian(), function(t, x, y, z) -y, function(x) cbind(x[, 1], 2 * x[, 1]), 1
  )
  study <- fbsde_convergence(problem, method_theta(), c(2, 4), 200, runs = 3, seed = 1)
  expect_equal(dim(study$y0), c(2, 2))
  expect_true(all(is.na(study$error) & is.na(study$rate) & study$sd > 0))
  withr::local_pdf(NULL)
  expect_identical(plot(study), study)
})

test_that("workers give the results of one process, for studies and for the Picard method", {
  skip_on_cran()
  skip_if_not_installed("future")
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old))
  results <- lapply(c(FALSE, TRUE), function(distributed) {
    study <- fbsde_convergence(
      example_sine(), method_theta(), c(2, 4), 1000,
      runs = 3, seed = 1, distributed = distributed
    )
    fit <- fbsde_solve(example_rainbow(100), method_picard(5), seed = 1, distributed = distributed)
    list(study$y0, study$z_error, fit$y0, fit$z0_std_error)
  })
  expect_identical(results[[2]], results[[1]])
})

test_that("bad arguments are named", {
  study <- function(...) fbsde_convergence(example_sine(), method_theta(), ...)
  expect_error(study(n_steps = c(2, 2.5)), "n_steps", class = "treebsde_error")
  expect_error(study(1:2, 1:3, paired = TRUE), "paired", class = "treebsde_error")
  expect_error(study(runs = 0), "runs", class = "treebsde_error")
  expect_error(study(reference = 1:2), "reference", class = "treebsde_error")
  expect_error(study(relative = TRUE), "relative", class = "treebsde_error")
})

test_that("a problem prints in a few lines in any dimension", {
  lines <- capture.output(print(example_rainbow(1e4)))
  expect_lte(length(lines), 7)
  expect_match(paste(lines, collapse = "\n"), "rainbow.*n = 10000.*maximum.*true Y0 +27.751062")
  expect_output(print(summary(example_rainbow(1e4))), "sigma = 0.2 for each.*true Z0")
  bermudan <- problem_with(obstacle = payoff_put(40), exercise_times = 1:4 / 4)
  expect_output(print(bermudan), "R function.*put.*4 dates from 0.25 to 1")
  expect_output(print(problem_with(obstacle = payoff_put(40))), "at any time")
})

test_that("processes and blocks print their parameters", {
  expect_output(print(example_heston(scheme = "euler")$forward), "Euler.*v: 0.04, s: 50.*rho")
  expect_output(print(sde_gbm(1:9, 0, 1, cor(some_states(20, 9)))), "1, 2, 3, 4, \\.{3}.*9 x 9")
  expect_output(print(sde_custom(0, 0, 1)), "diagonal noise")
  expect_output(print(payoff_basket(90, "put")), "basket.*strike = 90, type = \"put\"")
  expect_output(print(driver_linear(y = -0.05)), "linear.*y = -0.05")
  expect_output(print(payoff_min()), "minimum")
})

test_that("payoffs equal their formulas, and their gradients equal differences", {
  w <- c(0.1, 0.3, 0, 0.2, 0.15, 0.25)
  best <- function(x) apply(x, 1, max)
  cases <- list(
    list(payoff_call(c(95, 105), c(1, -2), asset = 2), function(x) {
      pmax(x[, 2] - 95, 0) - 2 * pmax(x[, 2] - 105, 0)
    }),
    list(payoff_put(100, asset = 6), function(x) pmax(100 - x[, 6], 0)),
    list(payoff_digital(100, 3, asset = 1), function(x) 3 * (x[, 1] > 100)),
    list(payoff_max_call(120), function(x) pmax(best(x) - 120, 0)),
    list(payoff_min(), function(x) -best(-x)),
    list(payoff_spread(5, assets = c(3, 1)), function(x) pmax(x[, 3] - x[, 1] - 5, 0)),
    list(payoff_basket(100), function(x) pmax(rowMeans(x) - 100, 0)),
    list(payoff_basket(100, "put", w), function(x) pmax(100 - x %*% w, 0)),
    list(payoff_geometric(100, "put"), function(x) pmax(100 - exp(rowMeans(log(x))), 0)),
    list(payoff_geometric(90, weights = w), function(x) pmax(exp(log(x) %*% w) - 90, 0)),
    list(payoff_sine(0.3, w), function(x) sin(x %*% w + 0.3)),
    list(payoff_radial("log", 0.5, 2), function(x) log(0.5 + 2 * rowSums(x^2))),
    list(payoff_radial("reciprocal", 2, 1e-5), function(x) 1 / (2 + 1e-5 * rowSums(x^2)))
  )
  x <- some_states(37, 6)
  for (case in cases) {
    formula <- case[[2]]
    problem <- problem_with(driver_linear(), case[[1]], n = 6, obstacle = case[[1]])
    differences <- sapply(1:6, function(j) {
      bump <- 1e-5 * (col(x) == j)
      (formula(x + bump) - formula(x - bump)) / 2e-5
    })
    for_each_simd_level(function() {
      expect_equal(case[[1]](x), c(formula(x)), tolerance = 1e-11)
      # A payoff that jumps claims no gradient, which would be blind to the jump.
      if (attr(case[[1]], "native")$profile != "digital") {
        gradient <- core_state_function(problem, "terminal_gradient", 1, x)
        expect_equal(gradient, differences, tolerance = 1e-6)
      }
    })
    expect_equal(c(evaluate_obstacle(problem, 0.5, x[3, , drop = FALSE])), c(formula(x))[3])
  }
})

test_that("a tie for the maximum counts once, and a worthless asset ends a geometric mean", {
  problem <- example_rainbow(3)
  gradient <- core_state_function(problem, "terminal_gradient", 0, rbind(c(90, 110, 110)))
  expect_equal(gradient, rbind(c(0, 1, 0)))
  expect_equal(payoff_geometric(10, "put")(rbind(c(0, 5), c(-1, 5), c(4, 9))), c(10, 10, 4))
})

test_that("a vector is many states of one asset, or one state of many", {
  expect_equal(payoff_call(100)(c(90L, 110L)), c(0, 10))
  expect_equal(payoff_max_call(100)(c(90, 110)), 10)
  expect_equal(payoff_call(100)(data.frame(v = 0.04, s = 110)), 10)
})

test_that("payoffs refuse bad parameters", {
  expect_refusal(payoff_call("100"), "`strike`")
  expect_refusal(payoff_call(1:3, quantity = 1:2), "`quantity`")
  expect_refusal(payoff_put(1, asset = 0), "`asset`")
  expect_refusal(payoff_basket(1, "straddle"), "`type`")
  expect_refusal(payoff_spread(assets = c(1, 1)), "`assets`")
  expect_refusal(payoff_radial(offset = 0), "`offset`")
})

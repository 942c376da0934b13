sobol_path <- function(times, n, d = 1, scramble = 1, first = 0, seed = 1) {
  core_sobol_path(times, cbind(scramble, first, n), d, seed)
}

test_that("each coordinate has one point in every stratum of the normal law", {
  for_each_simd_level(function() {
    strata <- floor(1024 * pnorm(sobol_path(0:1, 1024, d = 40)))
    # A point within the quantile's rounding of an edge may land next door.
    expect_lte(sum(abs(apply(strata, 2, sort) - 0:1023)), 40)
  })
})

test_that("the normal quantile is right to 1e-6 on average and into the tails", {
  n <- 2^18
  points <- sort(sobol_path(0:1, n))
  expect_true(all(points > qnorm((0:(n - 1)) / n) - 3e-6 & points < qnorm(1:n / n) + 3e-6))
})

test_that("a range of points is the same however it is cut", {
  whole <- sobol_path(c(0, 0.3, 1), 1000, d = 2)
  expect_identical(sobol_path(c(0, 0.3, 1), 463, d = 2, first = 537), whole[538:1000, ])
  expect_false(identical(sobol_path(c(0, 0.3, 1), 1000, d = 2, scramble = 2), whole))
})

test_that("the bridge gives independent increments on any grid, also past the Sobol coordinates", {
  withr::local_seed(1)
  for (d in c(1, 3, 30)) {
    times <- cumsum(c(2, rexp(sample(5:9, 1))))
    scaled <- sweep(sobol_path(times, 8192, d), 2, rep(sqrt(diff(times)), each = d), "/")
    expect_lt(max(abs(crossprod(scaled) / 8192 - diag(ncol(scaled)))), 5 * sqrt(2 / 8192))
  }
})

test_that("over the scrambles one point is standard normal", {
  points <- vapply(1:2000, function(scramble) sobol_path(0:1, 1, scramble = scramble), 0)
  expect_gt(chisq.test(tabulate(ceiling(20 * pnorm(points)), 20))$p.value, 1e-3)
})

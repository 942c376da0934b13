test_that("normal draws have the right moments, distribution and tails", {
  for_each_simd_level(function() {
    u <- core_normals(1e6, 1, 0)
    square <- u * u
    moments <- c(mean(u), mean(square), mean(square * u), mean(square^2), mean(square^3))
    errors <- (moments - c(0, 1, 0, 3, 15)) / sqrt(c(1, 2, 15, 96, 10170) / 1e6)
    expect_lt(max(abs(errors)), 4.5)
    edges <- c(-Inf, seq(-4, 4, by = 0.125), Inf)
    counts <- tabulate(findInterval(u, edges), length(edges) - 1)
    expect_gt(chisq.test(counts, p = diff(pnorm(edges)))$p.value, 1e-4)
  })
})

test_that("the far tails are reached as often as they should be", {
  far <- unlist(lapply(1:20, function(block) {
    u <- core_normals(1e6, 2, block)
    u[abs(u) > 4]
  }))
  expected <- 2e7 * pnorm(-c(4, 4, 4.5, 4.5))
  counts <- c(sum(far > 4), sum(far < -4), sum(far > 4.5), sum(far < -4.5))
  expect_lt(max(abs(counts - expected) / sqrt(expected)), 4.5)
})

test_that("draws within a stream are independent, in value and in size", {
  u <- core_normals(2e5, 3, 0)
  # These lags pair neighbours, lanes, the two halves of a Box-Muller pair, and batches.
  for (lag in c(1, 2, 16, 32, 128, 256)) {
    a <- head(u, -lag)
    b <- tail(u, -lag)
    expect_mean(cbind(a * b, (a^2 - 1) * (b^2 - 1), a * (b^2 - 1)), 0)
  }
})

test_that("neighbouring seeds and blocks give independent streams", {
  keys <- expand.grid(seed = c(-1, 0, 1, 2, 2^32), block = 0:5)
  streams <- mapply(core_normals, 2e4, keys$seed, keys$block)
  for (values in list(streams, streams^2)) {
    scores <- cor(values)[lower.tri(diag(nrow(keys)))] * sqrt(2e4)
    expect_lt(max(abs(scores)), 4.8)
    expect_mean(scores^2, 1)
  }
  first <- vapply(1:5000, function(block) core_normals(1, 1, block), 0)
  expect_mean(cbind(first, first^2 - 1, first * c(first[-1], first[1])), 0)
})

test_that("a stream repeats, and is the same to rounding at every level", {
  for (n in c(1, 31, 33, 257, 1000)) {
    draws <- core_normals(n, 4, 9)
    for_each_simd_level(function() expect_lt(max(abs(core_normals(n, 4, 9) - draws)), 1e-5))
    expect_identical(core_normals(n, 4, 9), draws)
  }
})

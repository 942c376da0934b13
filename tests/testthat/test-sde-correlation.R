factor_of <- function(correlation, n = nrow(correlation)) {
  forward <- sde_gbm(rep(1, n), 0, 1, correlation)
  evaluate_diffusion(forward, 0, matrix(1, 1, n))[1, , ]
}

equicorrelation <- function(n, rho) (1 - rho) * diag(n) + rho

test_that("a definite correlation gives its Cholesky factor", {
  dense <- cor(some_states(30, 6))
  expect_equal(factor_of(dense), t(chol(dense)))
  expect_equal(factor_of(as.data.frame(dense)), t(chol(dense)))
  for (rho in c(-0.15, 0, 0.9)) expect_equal(factor_of(rho, 6), t(chol(equicorrelation(6, rho))))
})

test_that("a singular correlation gives a lower-triangular root", {
  twins <- rbind(c(1, 1, 0.3), c(1, 1, 0.3), c(0.3, 0.3, 1))
  low_rank <- lapply(c(2, 3, 5, 20), function(rows) cor(some_states(rows, 40)))
  for (correlation in c(list(twins, equicorrelation(5, 1), equicorrelation(4, -1 / 3)), low_rank)) {
    lower <- factor_of(correlation)
    expect_equal(tcrossprod(lower), correlation, tolerance = 1e-9)
    expect_true(all(lower[upper.tri(lower)] == 0))
  }
})

test_that("one number stays one number in any dimension", {
  forward <- sde_gbm(rep(1, 1e4), 0, 1, 0.5)
  expect_lt(object.size(forward), 2e6)
  logs <- log(simulate(forward, 200, 1, n_steps = 1)$x[, 2, ]) + 0.5
  expect_mean(cbind(rowMeans(logs)^2, rowMeans(logs^2)), c(0.5, 1))
  expect_identical(sde_gbm(1:3, 0, 1, equicorrelation(3, 0.2)), sde_gbm(1:3, 0, 1, 0.2))
})

test_that("a matrix with the assets' names is put in their order", {
  dense <- cor(some_states(30, 3))
  dimnames(dense) <- list(letters[1:3], letters[1:3])
  x0 <- c(a = 1, b = 2, c = 3)
  expect_identical(sde_gbm(x0, 0, 1, dense[c(2, 3, 1), c(2, 3, 1)]), sde_gbm(x0, 0, 1, dense))
})

test_that("an invalid correlation is refused with its fault", {
  expect_refusal(factor_of(rbind(c(1, 0.9, -0.9), c(0.9, 1, 0.9), c(-0.9, 0.9, 1))), "semidefinite")
  expect_refusal(factor_of(-0.6, 3), "semidefinite.*-0.5")
  expect_refusal(factor_of(1.1, 2), "at most 1")
  expect_refusal(factor_of(rbind(c(1, 0.1), c(0.2, 1))), "symmetric")
  expect_refusal(factor_of(diag(2) * 0.04), "cov2cor")
  expect_refusal(factor_of(diag(c(1, NA))), "finite")
  expect_refusal(factor_of(diag(2), 3), "3 x 3")
  expect_refusal(factor_of(c(0.1, 0.2, 0.3), 3), "3 x 3")
})

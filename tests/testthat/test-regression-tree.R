test_that("splits and predictions are those of rpart", {
  skip_if_not_installed("rpart")
  for (shape in list(c(300, 1), c(500, 4), c(3000, 6))) {
    data <- noisy_sample(shape[1], shape[2])
    tree <- regression_tree(data$x, data$y, min_leaf = 20, max_depth = 30)
    peer <- fit_rpart(data$x, data$y, min_leaf = 20)
    expect_equal(tree$fitted, unname(predict(peer)))
    expect_equal(sort(tree$nodes$threshold), sort(unname(peer$splits[, "index"])))
    expect_equal(sort(tree$nodes$deviance), sort(peer$frame$dev))
    fresh <- noisy_sample(200, shape[2], seed = 2)$x
    expect_equal(predict(tree, fresh), unname(predict(peer, data.frame(x = fresh, fresh))))
  }
})

test_that("ties, constant columns and a constant response are treated as rpart treats them", {
  skip_if_not_installed("rpart")
  data <- noisy_sample(600, 3)
  x <- cbind(1, round(2 * data$x), data$x[, 2] > 0, 0)
  tree <- regression_tree(x, data$y)
  expect_equal(tree$fitted, unname(predict(fit_rpart(x, data$y))))
  expect_false(any(tree$nodes$feature %in% c(1, 6)))

  flat <- regression_tree(x, rep(0.1, 600), prune = "cv", seed = 1)
  expect_identical(flat$fitted, rep(0.1, 600))
  expect_equal(nrow(flat$nodes), nrow(fit_rpart(x, rep(1, 600))$frame))
  expect_equal(regression_tree(x[, 1], data$y)$fitted, rep(mean(data$y), 600))
})

test_that("of equal splits, the first column's lowest threshold is taken", {
  x <- cbind(1:8, 1:8, 8:1)
  root <- regression_tree(x, c(1, 1, 0, 0, 0, 0, 1, 1), min_leaf = 1)$nodes[1, ]
  expect_equal(c(root$feature, root$threshold), c(1, 2.5))
})

test_that("every instruction set grows the exact tree, whatever the scale of the response", {
  data <- noisy_sample(1300, 7)
  x <- cbind(data$x, data$x[, 1] + 1e-3 * data$x[, 2], round(data$x[, 3]))
  noise <- withr::with_seed(3, rnorm(1300))
  responses <- list(
    noise, data$y, exp(8 * x[, 1]) * noise, 1e6 + noise, 1e-60 * data$y, replace(noise, 7, 1e9),
    pmax(x[, 1], 0) * noise, as.double(noise > 1)
  )
  for (y in responses) {
    expected <- fitted_by_brute_force(x, y, 5)
    for_each_simd_level(function() {
      expect_true(all(abs(regression_tree(x, y)$fitted - expected) <= 1e-9 * pmin(sd(y), abs(y)) +
        1e-12 * abs(expected)))
    })
  }
})

test_that("large nodes, which go through a histogram, give the exact tree", {
  data <- noisy_sample(12000, 40)
  x <- cbind(data$x[, -40], round(20 * data$x[, 40]))
  noise <- withr::with_seed(3, rnorm(12000))
  for (y in list(noise, 1e4 * (x[, 1] > 1) + data$y)) {
    expected <- fitted_by_brute_force(x, y, 400)
    expect_equal(regression_tree(x, y, min_leaf = 400)$fitted, expected, tolerance = 1e-12)
  }
  is_test <- seq_len(12000) %% 10 == 0
  expect_equal(
    regression_tree(x, data$y, prune = "test", folds = !is_test)$nodes,
    regression_tree(x[!is_test, ], data$y[!is_test])$nodes
  )
  skip_if_not_installed("rpart")
  deep <- regression_tree(x, noise, min_leaf = 30, max_depth = 12)
  expect_equal(deep$fitted, unname(predict(fit_rpart(x, noise, min_leaf = 30, max_depth = 12))))
})

test_that("small and awkward samples give the exact tree", {
  withr::local_seed(4)
  for (n in c(1:4, 15:17, 33, 65)) {
    x <- matrix(sample(c(-1e308, 0, 5e-324, 1, 1 + 2^-52, 1e308), 3 * n, TRUE), n)
    y <- rnorm(n)
    for_each_simd_level(function() {
      expect_equal(regression_tree(x, y, min_leaf = 1)$fitted, fitted_by_brute_force(x, y, 1))
    })
  }
})

test_that("the alpha sequence is that of rpart", {
  skip_if_not_installed("rpart")
  data <- noisy_sample(400, 3)
  sequence <- regression_tree(data$x, data$y, min_leaf = 15)$sequence
  sequence <- sequence[rev(seq_len(nrow(sequence))), ]
  table <- fit_rpart(data$x, data$y, min_leaf = 15)$cptable
  expect_equal(sequence$alpha / sequence$train_error[1], unname(table[, "CP"]))
  expect_equal(sequence$leaves - 1, unname(table[, "nsplit"]))
  expect_equal(sequence$train_error / sequence$train_error[1], unname(table[, "rel error"]))
})

test_that("each subtree has the least cost over its whole range of alpha", {
  for (seed in 1:4) {
    data <- noisy_sample(300, 2, seed)
    tree <- regression_tree(data$x, if (seed > 2) round(data$y) else data$y, min_leaf = 2)
    with(tree$sequence, {
      expect_false(is.unsorted(alpha, strictly = TRUE) || is.unsorted(-leaves, strictly = TRUE))
      for (at in list(alpha, c(alpha[-1], 10))) {
        expect_equal(train_error + at * leaves, vapply(at, least_cost, 0, nodes = tree$nodes))
      }
    })
  }
})

test_that("pruned trees nest and keep the mean", {
  for (seed in 1:3) {
    data <- noisy_sample(200, seed, seed)
    tree <- regression_tree(data$x, data$y)
    finer <- tree$fitted
    expect_gte(min(table(finer)), 5)
    for (k in seq_len(nrow(tree$sequence))) {
      coarser <- predict(tree, data$x, alpha = tree$sequence$alpha[k])
      expect_equal(coarser, ave(data$y, coarser))
      expect_equal(coarser, ave(coarser, finer))
      expect_length(unique(coarser), tree$sequence$leaves[k])
      finer <- coarser
    }
    expect_equal(finer, rep(mean(data$y), 200))
  }
})

test_that("cross-validation gives the errors of rpart and follows the 1-SE rule", {
  skip_if_not_installed("rpart")
  data <- noisy_sample(400, 3)
  folds <- rep_len(1:5, 400)
  tree <- regression_tree(data$x, data$y, min_leaf = 25, prune = "cv", folds = folds)
  table <- fit_rpart(data$x, data$y, min_leaf = 25, xval = folds)$cptable
  with(tree$sequence, {
    expect_equal(rev(error) / max(train_error), unname(table[, "xerror"]))
    expect_equal(rev(std_error) / max(train_error), unname(table[, "xstd"]))
    expect_equal(tree$alpha, max(alpha[error <= min(error) + std_error[which.min(error)]]))
  })
  least <- regression_tree(data$x, data$y, prune = "cv", folds = folds, se_rule = 0)
  expect_equal(least$alpha, with(least$sequence, max(alpha[error == min(error)])))
})

test_that("a test sample is left out of growing and measures each subtree", {
  data <- noisy_sample(1500, 2)
  is_test <- seq_len(1500) <= 1000
  tree <- regression_tree(data$x, data$y, prune = "test", folds = ifelse(is_test, "a", "b"))
  expect_equal(tree$nodes, regression_tree(data$x[!is_test, ], data$y[!is_test])$nodes)
  squares <- sapply(tree$sequence$alpha, function(alpha) {
    (predict(tree, data$x[is_test, ], alpha = alpha) - data$y[is_test])^2
  })
  expect_equal(tree$sequence$error, colMeans(squares))
  expect_equal(tree$sequence$std_error, sqrt((colMeans(squares^2) - colMeans(squares)^2) / 1000))
})

test_that("the cross-validated leaf size follows the noise", {
  data <- noisy_sample(1000, 2)
  folds <- rep_len(1:4, 1000)
  search <- function(y, ...) regression_tree(data$x, y, min_leaf = "cv", folds = folds, ...)
  expect_equal(search(data$x[, 1])$min_leaf, 5)
  expect_gte(search(withr::with_seed(9, rnorm(1000)))$min_leaf, 160)

  tree <- search(data$y, n_threads = 2)
  expect_identical(tree, search(data$y, n_threads = 1))
  squares <- unlist(lapply(1:4, function(k) {
    part <- regression_tree(data$x[folds != k, ], data$y[folds != k], min_leaf = tree$min_leaf)
    (predict(part, data$x[folds == k, ]) - data$y[folds == k])^2
  }))
  expect_equal(min(tree$leaf_search$error), mean(squares))
})

test_that("random folds follow the seed and leave R's generator alone", {
  data <- noisy_sample(200, 2)
  fit <- function(seed) regression_tree(data$x, data$y, prune = "test", seed = seed)
  withr::local_seed(1)
  state <- .Random.seed
  expect_identical(fit(1), fit(1))
  expect_false(identical(fit(1)$nodes, fit(2)$nodes))
  expect_identical(.Random.seed, state)
  expect_equal(regression_tree(1, 2, prune = "test", min_leaf = "cv")$fitted, 2)
})

test_that("ordinary forms of input agree, and bad input is refused", {
  x <- cbind(a = 1:20, b = rep(0:1, 10))
  y <- x[, 1] > 8
  tree <- regression_tree(x + 0, as.double(y))
  expect_identical(regression_tree(data.frame(a = 1:20, b = x[, 2] == 1), matrix(y)), tree)

  refuses <- function(pattern, ...) {
    expect_error(regression_tree(...), pattern, class = "treebsde_error_argument")
  }
  refuses("row 3", replace(x, 3, NA), y)
  refuses("`y\\[2\\]`", x, replace(y, 2, Inf))
  refuses("20 rows", x, y[-1])
  refuses("of numbers", data.frame(a = factor(1:20)), y)
  refuses("of numbers", x[0, ], y[0])
  refuses("min_leaf", x, y, min_leaf = 0)
  refuses("folds", x, y, prune = "cv", folds = rep(1, 20))
  refuses("min_leaf", x, y, minleaf = 2)
})

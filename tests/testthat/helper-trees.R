# Slow and plain versions of what regression_tree() does, to check it against.

noisy_sample <- function(n, p, seed = 1) {
  withr::local_seed(seed)
  x <- matrix(rnorm(n * p), n)
  list(x = x, y = sin(2 * x[, 1]) + (x[, p] > 0) + rnorm(n, sd = 0.4))
}

fit_rpart <- function(x, y, min_leaf = 5, xval = 0, max_depth = 30) {
  control <- rpart::rpart.control(
    minbucket = min_leaf, minsplit = 2 * min_leaf, cp = 0, xval = xval, maxdepth = max_depth,
    maxcompete = 0, maxsurrogate = 0
  )
  rpart::rpart(y ~ ., data.frame(x, y = y), control = control)
}

# The fitted values of a tree that tries every split of every node.
fitted_by_brute_force <- function(x, y, min_leaf) {
  n <- length(y)
  fitted <- rep(mean(y), n)
  if (n < 2 * min_leaf || all(y == y[1])) {
    return(fitted)
  }
  k <- min_leaf:(n - min_leaf)
  gains <- matrix(apply(x, 2, function(values) {
    rows <- order(values)
    cumsum(y[rows] - mean(y))[k]^2 / k / (n - k) * (values[rows[k]] < values[rows[k + 1]])
  }), length(k))
  if (max(gains) <= 1e-20 * var(y)) {
    return(fitted)
  }
  best <- arrayInd(which(gains >= max(gains) * (1 - 1e-11))[1], dim(gains))
  is_left <- rank(x[, best[2]], ties.method = "first") <= k[best[1]]
  for (rows in list(is_left, !is_left)) {
    fitted[rows] <- fitted_by_brute_force(x[rows, , drop = FALSE], y[rows], min_leaf)
  }
  fitted
}

# The least error plus alpha a leaf over all subtrees, by dynamic programming.
least_cost <- function(nodes, alpha) {
  cost <- nodes$deviance / nodes$size[1] + alpha
  splits <- which(nodes$feature > 0)
  for (k in rev(seq_along(splits))) {
    cost[splits[k]] <- min(cost[splits[k]], cost[2 * k] + cost[2 * k + 1])
  }
  cost[1]
}

for_each_simd_level <- function(check) {
  withr::defer(core_limit_simd(2))
  for (level in unique(vapply(0:2, core_limit_simd, 0L))) {
    core_limit_simd(level)
    check()
  }
}

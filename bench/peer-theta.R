# The theta scheme with theta = (1/2, 1, 1/2) in plain R, on other packages' trees.
#
# A learner takes the predictors and gives a function from a response to its fitted values, so that
# it prepares the predictors once for all the trees of a step.

#' Unpruned trees with rpart's extras turned off
#'
#' @param min_leaf Count.
rpart_control <- function(min_leaf = 5) {
  rpart::rpart.control(
    minbucket = min_leaf, minsplit = 2 * min_leaf, cp = 0, xval = 0, maxcompete = 0,
    maxsurrogate = 0, usesurrogate = 0
  )
}

#' @param x Matrix, paths x n.
learn_rpart <- function(x) {
  frame <- stats::model.frame(y ~ x, list(x = x, y = x[, 1]))
  control <- rpart_control()
  function(y) {
    frame$y <<- y
    tree <- rpart::rpart(model = frame, method = "anova", control = control, y = FALSE)
    tree$frame$yval[tree$where]
  }
}

#' One tree on all rows and columns. ranger limits the size of a node that is split, not of a leaf.
#'
#' @param x Matrix, paths x n.
learn_ranger <- function(x) {
  colnames(x) <- paste0("x", seq_len(ncol(x)))
  function(y) {
    tree <- ranger::ranger(
      x = x, y = y, num.trees = 1, mtry = ncol(x), min.node.size = 10, replace = FALSE,
      sample.fraction = 1, oob.error = FALSE, num.threads = 1, verbose = FALSE
    )
    stats::predict(tree, x, num.threads = 1)$predictions
  }
}

#' A few rounds of shallow trees, started from the mean
#'
#' @param x Matrix, paths x n.
learn_xgboost <- function(x) {
  data <- xgboost::xgb.DMatrix(x, nthread = 1)
  function(y) {
    xgboost::setinfo(data, "label", y)
    params <- list(max_depth = 2, base_score = mean(y), tree_method = "hist", nthread = 1)
    stats::predict(xgboost::xgb.train(params, data, nrounds = 10, verbose = 0), data)
  }
}

#' @param plain A plain problem.
#' @param learn A learner.
#' @param n_steps,n_paths,group_size Counts.
#' @return Y0.
theta_in_r <- function(plain, learn, n_steps, n_paths, group_size = 1000) {
  dt <- plain$horizon / n_steps
  n_groups <- ceiling(n_paths / group_size)
  means <- rowMeans(replicate(n_groups, theta_group(plain, learn, n_steps, n_paths %/% n_groups)))
  solve_implicit(plain, means[1], t(means[-1]), dt / 2)
}

#' @inheritParams theta_in_r
#' @return The mean responses for Y and Z at time 0.
theta_group <- function(plain, learn, n_steps, n_paths) {
  dt <- plain$horizon / n_steps
  w <- sqrt(plain$horizon) * draw_normals(n_paths, plain$dim)
  x <- plain$state(plain$horizon, w)
  y <- plain$terminal(x)
  z <- plain$terminal_z(x)
  for (i in (n_steps - 1):0) {
    earlier <- bridge_back(w, i * dt, (i + 1) * dt)
    carried <- y + dt / 2 * plain$driver(y, z)
    responses <- cbind(carried, carried / dt * (w - earlier), deparse.level = 0)
    if (i == 0) break
    w <- earlier
    fitted <- apply(responses, 2, learn(plain$state(i * dt, w)))
    z <- fitted[, -1, drop = FALSE]
    y <- solve_implicit(plain, fitted[, 1], z, dt / 2)
  }
  colMeans(responses)
}

#' Solve y = expectation + weight f(y, z) by Picard iteration
#'
#' @param plain A plain problem.
#' @param expectation Vector, one for each path.
#' @param z Matrix, paths x d.
#' @param weight Number.
solve_implicit <- function(plain, expectation, z, weight) {
  y <- expectation
  for (iteration in 1:20) {
    previous <- y
    y <- expectation + weight * plain$driver(y, z)
    if (sum(abs(y - previous)) <= 1e-9 * sum(abs(y))) break
  }
  y
}

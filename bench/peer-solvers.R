# The peers in plain R: least-squares Monte Carlo, and the theta scheme on other packages' trees.
#
# A plain problem is a list of `dim`, `horizon`, `state(t, w)`, `terminal(x)`, `terminal_z(x)` and
# `driver(y, z)`. Each function takes all paths at once.

#' @param x0 Numeric vector of equal values.
#' @param mu,horizon Numbers.
plain_gbm <- function(x0, mu, horizon) {
  list(
    dim = length(x0), horizon = horizon,
    state = function(t, w) x0[1] * exp((mu - 0.2^2 / 2) * t + 0.2 * w)
  )
}

#' Calls on the best asset
#'
#' @param strike,quantity Numeric vectors of one length.
plain_max_calls <- function(strike, quantity) {
  best <- function(x) cbind(seq_len(nrow(x)), max.col(x, "first"))
  list(
    terminal = function(x) drop(pmax(outer(x[best(x)], strike, "-"), 0) %*% quantity),
    terminal_z = function(x) {
      at <- best(x)
      replace(0 * x, at, 0.2 * x[at] * (outer(x[at], strike, ">") %*% quantity))
    }
  )
}

#' @param dim Count.
plain_rainbow <- function(dim) {
  driver <- function(y, z) -0.04 * y - 0.1 * rowSums(z)
  c(plain_gbm(rep(100, dim), 0.06, 0.1), plain_max_calls(100, 1), driver = driver)
}

#' @param dim Count.
plain_two_rates <- function(dim) {
  driver <- function(y, z) {
    total <- rowSums(z)
    -0.04 * y - 0.1 * total + 0.02 * pmax(total / 0.2 - y, 0)
  }
  c(plain_gbm(rep(100, dim), 0.06, 0.5), plain_max_calls(c(120, 150), c(1, -2)), driver = driver)
}

#' @param dim Count.
plain_hjb <- function(dim) {
  list(
    dim = dim, horizon = 1,
    state = function(t, w) sqrt(2) * w,
    terminal = function(x) log((1 + rowSums(x^2)) / 2),
    terminal_z = function(x) 2 * sqrt(2) * x / (1 + rowSums(x^2)),
    driver = function(y, z) -rowSums(z^2) / 2
  )
}

#' Brownian motion at a time, given its value at a later one
#'
#' @param w Matrix, paths x d, at time `later`.
#' @param t,later Numbers.
#' @param draw Function of a matrix's numbers of rows and columns that gives standard normals.
bridge_back <- function(w, t, later, draw = draw_normals) {
  if (t == 0) 0 * w else w * (t / later) + sqrt(t * (1 - t / later)) * draw(nrow(w), ncol(w))
}

#' Standard normals with no mean down each column, as method_theta() draws them
#'
#' @param n,d Counts of rows and columns.
draw_normals <- function(n, d) {
  draws <- matrix(stats::rnorm(n * d), n)
  (draws - rep(colMeans(draws), each = n)) * sqrt(n / (n - 1))
}

#' A function that projects responses on a basis, which is factorised once
#'
#' @param basis Matrix, paths x functions.
projector <- function(basis) {
  gram <- crossprod(basis)
  inverse <- chol2inv(chol(gram + diag(1e-10 * diag(gram) + 1e-300, ncol(gram))))
  function(responses) basis %*% (inverse %*% crossprod(basis, responses))
}

#' Solve a BSDE by regressing the value that each path carries, with that value centred for
#' Z and with the trapezoidal rule in time
#'
#' @param plain A plain problem.
#' @param n_steps,n_paths Counts.
#' @param with_coordinates Flag: whether the basis has the coordinates, besides a quadratic in the
#'   terminal function.
#' @return Y0.
least_squares_bsde <- function(plain, n_steps, n_paths, with_coordinates) {
  dt <- plain$horizon / n_steps
  w <- sqrt(plain$horizon) * draw_normals(n_paths, plain$dim)
  x <- plain$state(plain$horizon, w)
  value <- y <- plain$terminal(x)
  f <- plain$driver(y, plain$terminal_z(x))
  for (i in (n_steps - 1):0) {
    earlier <- bridge_back(w, i * dt, (i + 1) * dt)
    x <- plain$state(i * dt, earlier)
    g <- plain$terminal(x)
    project <- projector(cbind(rep(1, n_paths), if (i > 0) cbind(g, g^2, if (with_coordinates) x)))
    value <- value + dt / 2 * f
    carried <- y + dt / 2 * f
    fitted <- project(cbind(value, carried))
    z <- project((carried - fitted[, 2]) / dt * (w - earlier))
    y <- solve_implicit(plain, fitted[, 1], z, dt / 2)
    f <- plain$driver(y, z)
    value <- value + dt / 2 * f
    w <- earlier
  }
  mean(value)
}

#' Price a Bermudan option on one or two assets as Longstaff and Schwartz do: antithetic paths, and
#' a regression on the paths in the money, here on a quartic in the ordered prices
#'
#' @param plain List from `plain_gbm()`, with the `rate`, the count `n_dates` and `terminal(x)`.
#' @param n_paths Even count.
#' @return The price.
longstaff_schwartz <- function(plain, n_paths) {
  dt <- plain$horizon / plain$n_dates
  draw <- function(n, d) matrix(stats::rnorm(n * d), n)
  w <- sqrt(plain$horizon) * draw(n_paths / 2, plain$dim)
  value <- plain$terminal(plain$state(plain$horizon, rbind(w, -w)))
  for (i in (plain$n_dates - 1):1) {
    w <- bridge_back(w, i * dt, (i + 1) * dt, draw)
    x <- plain$state(i * dt, rbind(w, -w))
    payoff <- plain$terminal(x)
    value <- value * exp(-plain$rate * dt)
    paying <- which(payoff > 0)
    basis <- quartic_basis(x[paying, , drop = FALSE] / plain$state(0, 0) - 1)
    stops <- paying[payoff[paying] > projector(basis)(value[paying])]
    value[stops] <- payoff[stops]
  }
  mean(value) * exp(-plain$rate * dt)
}

#' @param x Matrix, paths x 1 or 2.
quartic_basis <- function(x) {
  powers <- function(u) cbind(1, u, u * u, u * u * u, (u * u)^2)
  if (ncol(x) == 1) {
    return(powers(x))
  }
  degrees <- which(outer(0:4, 0:4, "+") <= 4, arr.ind = TRUE)
  powers(pmax(x[, 1], x[, 2]))[, degrees[, 1]] * powers(pmin(x[, 1], x[, 2]))[, degrees[, 2]]
}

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

#' The theta scheme with theta = (1/2, 1, 1/2)
#'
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

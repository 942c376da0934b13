# The problems of the benchmarks, for treebsde and in plain R for its peers.

#' A named problem
#'
#' @param name String.
#' @return List of the `problem`, the `truth` about Y0, and where a peer needs it a `plain` twin.
bench_case <- function(name) {
  rainbow_1 <- function() {
    problem <- example_rainbow(1)
    list(problem = problem, y0 = problem$reference$y0)
  }
  case <- c(standard_problems, exercise_problems, rainbow_1 = rainbow_1)[[name]]()
  problem <- case$problem
  plain <- switch(name,
    rainbow_1 = ,
    rainbow_10 = ,
    rainbow_100 = plain_rainbow(problem$forward$dim),
    hjb_100 = plain_hjb(100),
    two_rates_100 = plain_two_rates(100),
    bermudan_put = plain_bermudan(problem, 0.06, function(x) pmax(40 - x[, 1], 0)),
    bermudan_max_call_2 = plain_bermudan(problem, 0.05, function(x) {
      pmax(x[, 1] - 100, x[, 2] - 100, 0)
    })
  )
  list(problem = problem, truth = case$y0, plain = plain)
}

#' A Bermudan option on independent assets with a volatility of 0.2
#'
#' @param problem List of class `fbsde_problem`.
#' @param rate Number.
#' @param payoff Function of a matrix of states.
plain_bermudan <- function(problem, rate, payoff) {
  process <- plain_gbm(problem$forward$x0, problem$forward$mu[1], problem$horizon)
  c(process, rate = rate, n_dates = length(problem$exercise_times), terminal = payoff)
}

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

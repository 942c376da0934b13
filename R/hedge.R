#' Run the fitted strategy as a hedge
#'
#' Starts with the wealth \eqn{Y_0}, trades on fresh paths as the fitted \eqn{Z} says, and compares
#' the final wealth with the payoff.
#'
#' From one date to the next the strategy holds a fixed number of units of each coordinate of the
#' state, \eqn{h}, which is the [gradient][fbsde_gradient]. No money is added or taken out, so the
#' wealth moves by
#' \deqn{\Delta V = -f(t, X, V, Z) \Delta t + h (\Delta X - a(t, X) \Delta t).}{
#'   dV = -f(t, X, V, Z) dt + h (dX - a(t, X) dt).}
#' For Black-Scholes this is the delta hedge, with the rest of the wealth earning interest.
#'
#' Every coordinate counts as tradable, Heston's variance included. One whose noise is a combination
#' of that of earlier coordinates is not held. With early exercise, the hedge ends when the fitted
#' rule stops.
#'
#' Most of the error usually comes from trading at a finite number of dates. `compare = TRUE` shows
#' how much the fit adds to it.
#'
#' @inheritParams fbsde_gradient
#' @inheritParams fbsde_solve
#' @param n_paths Number of fresh paths.
#' @param n_steps,times The trading dates: a number of equal steps, or increasing times up to
#'   the horizon. The default is the grid of the solution. Dates of events and breaks are added.
#' @param compare Whether to run the exact strategy on the same paths too. It needs an example whose
#'   `reference` has \eqn{Z}, and is slow where that is an integral, as in [example_heston()].
#' @return A list of class `fbsde_hedge`, with `print()`, `summary()` and `plot()` methods:
#'   \describe{
#'     \item{`error`}{Wealth minus payoff when the hedge ends, not discounted: one for each path, or
#'       paths x m.}
#'     \item{`exact_error`}{With `compare`, the same for the exact \eqn{Y_0} and \eqn{Z}.}
#'     \item{`payoff`, `end_time`}{What was paid on each path, and when.}
#'     \item{`times`, `seed`}{The dates and the seed.}
#'   }
#' @examples
#' fit <- fbsde_solve(example_black_scholes(), seed = 1)
#' hedge <- fbsde_hedge(fit, n_paths = 2000, seed = 1, compare = TRUE)
#' hedge
#' plot(hedge)
#' @export
fbsde_hedge <- function(fit, n_paths = 10000, n_steps = NULL, times = NULL, seed = NULL,
                        compare = FALSE, ...) {
  check_dots_empty(...)
  validate_solution(fit)
  if (check_flag(compare, "compare") && !has_exact_strategy(fit)) {
    raise_error("{.arg compare} needs a problem whose exact Z is known.")
  }
  n_paths <- check_count(n_paths, "n_paths", min = 2)
  check_memory(80 * n_paths * length(fit$y0), "This hedge", "Use fewer paths.")
  times <- grid_with_dates(choose_dates(fit, n_steps, times), solution_dates(fit))
  warn_if_changed(fit)
  seed <- resolve_seed(seed)

  block_size <- ceiling(min(2^22 / (length(times) * sum(fit$problem$dims)), 2^14))
  starts <- seq(0, n_paths - 1, by = block_size)
  bar <- progress_start("Hedging", n_paths)
  blocks <- lapply(seq_along(starts), function(block) {
    size <- min(block_size, n_paths - starts[block])
    # Seeds this far apart share no block with a neighbouring seed's hedge.
    block_seed <- seed - (block - 1) * 2^32 * if (seed < 0) -1 else 1
    on.exit(progress_step(bar, size))
    hedge_paths(fit, simulate_at(fit, size, block_seed, times), compare)
  })
  columns <- lapply(bind_parts(blocks), drop)
  structure(c(columns, list(times = times, seed = seed)), class = "fbsde_hedge")
}

#' Whether a solution's problem comes with its exact hedge
#'
#' @param fit List of class `fbsde_solution`.
#' @noRd
has_exact_strategy <- function(fit) {
  exact <- fit$problem[["reference"]]
  !is.null(exact[["y0"]]) && !is.null(exact[["z"]]) && !has_obstacle(fit)
}

#' Hedge along one block of paths
#'
#' @param fit List of class `fbsde_solution`.
#' @param paths List from `simulate()` on the problem.
#' @param compare Flag: whether `exact_error` is wanted.
#' @return List of matrices with one row a path: `error`, `payoff`, `end_time` and `exact_error`.
#' @noRd
hedge_paths <- function(fit, paths, compare) {
  fitted <- run_strategy(fit$problem, paths, fit$y0, function(t, x) predict_at(fit, t, x))
  if (compare) {
    exact <- fit$problem$reference
    strategy <- function(t, x) list(z = matrix(exact$z(t, x), nrow(x)))
    fitted$exact_error <- run_strategy(fit$problem, paths, exact$y0, strategy)$error
  }
  fitted
}

#' Follow a self-financing strategy until exercise or the horizon
#'
#' @param problem List of class `fbsde_problem`.
#' @param paths List from `simulate()` on the problem.
#' @param y0 Numeric vector of length m, the first wealth.
#' @param strategy Function `(t, x)` that gives a list of `z` (paths x m d) and, optionally,
#'   `exercise` (logical, one for each path).
#' @return List of `error` and `payoff` (paths x m) and `end_time` (paths x 1).
#' @noRd
run_strategy <- function(problem, paths, y0, strategy) {
  times <- paths$times
  wealth <- payoff <- matrix(y0, nrow(paths$x), length(y0), byrow = TRUE)
  end_time <- matrix(problem$horizon, nrow(wealth))
  open <- seq_len(nrow(wealth))
  state <- function(i, rows = open) slice(paths$x, i)[rows, , drop = FALSE]
  for (i in seq_len(length(times) - 1)) {
    advice <- strategy(times[i], state(i))
    stops <- rep_len(advice[["exercise"]] %||% FALSE, length(open))
    if (any(stops)) {
      payoff[open[stops], ] <- evaluate_obstacle(problem, times[i], state(i, open[stops]))
      end_time[open[stops]] <- times[i]
      open <- open[!stops]
    }
    if (length(open) == 0) break
    wealth[open, ] <- advance_wealth(
      problem, times[i + 0:1], state(i), state(i + 1),
      wealth[open, , drop = FALSE], advice$z[!stops, , drop = FALSE]
    )
  }
  if (length(open) > 0) payoff[open, ] <- final_payoff(problem, state(length(times)))
  list(error = wealth - payoff, payoff = payoff, end_time = end_time)
}

#' The wealth after holding a position from one date to the next
#'
#' @param problem List of class `fbsde_problem`.
#' @param dates Two numbers.
#' @param x,next_x Matrices, paths x n: the states at the two dates.
#' @param wealth Matrix, paths x m.
#' @param z Matrix, paths x (m d).
#' @return Matrix, paths x m.
#' @noRd
advance_wealth <- function(problem, dates, x, next_x, wealth, z) {
  t <- dates[1]
  dt <- diff(dates)
  m <- ncol(wealth)
  units <- gradient_from_z(problem$forward, t, x, z)$gradient
  surprise <- next_x - x - evaluate_drift(problem$forward, t, x) * dt
  gains <- units * surprise[, rep(seq_len(ncol(x)), each = m)]
  gain <- rowSums(array(gains, c(dim(wealth), ncol(x))), dims = 2)
  wealth + gain - dt * as.vector(evaluate_driver(problem, t, x, wealth, z))
}

#' What is paid at the horizon on paths that were not exercised before it
#'
#' @param problem List of class `fbsde_problem`.
#' @param x Matrix, paths x n.
#' @noRd
final_payoff <- function(problem, x) {
  payoff <- evaluate_terminal(problem, x)
  if (!can_exercise(problem, problem$horizon)) {
    return(payoff)
  }
  pmax(payoff, evaluate_obstacle(problem, problem$horizon, x))
}

#' The replication errors of a hedge, one vector for each strategy and component
#'
#' @param hedge List of class `fbsde_hedge`.
#' @return Named list of numeric vectors.
#' @noRd
hedge_errors <- function(hedge) {
  by_component <- function(errors, label) {
    if (!is.null(errors)) {
      stats::setNames(asplit(as.matrix(errors), 2), index_names(label, NCOL(errors)))
    }
  }
  c(by_component(hedge$error, "fitted"), by_component(hedge[["exact_error"]], "exact"))
}

#' @export
summary.fbsde_hedge <- function(object, ...) {
  errors <- hedge_errors(object)
  describe <- function(error) {
    c(mean = mean(error), sd = stats::sd(error), stats::quantile(error, c(0.01, 0.5, 0.99)))
  }
  as.data.frame(do.call(rbind, lapply(errors, describe)))
}

#' @export
print.fbsde_hedge <- function(x, ...) {
  writeLines(c(
    paste0(
      "<fbsde_hedge> ", count_of(NROW(x$error), "path"), ", ",
      count_of(length(x$times) - 1, "trading date")
    ),
    "Wealth minus payoff:"
  ))
  print(summary(x), digits = 3)
  invisible(x)
}

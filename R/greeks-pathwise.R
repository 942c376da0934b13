# The Greeks of many lognormal assets, from derivatives along one set of paths.

#' The Greeks that the pathwise estimator gives, or `NULL` if it does not apply
#'
#' @param found List from `search_task()`, with a direct stage.
#' @return Data frame of `greek_rows()`.
#' @noRd
pathwise_greeks <- function(found) {
  plan <- found$stage$plan
  problem <- plan$problem
  terms <- if (is_pathwise(plan)) correlation_terms(problem$forward)
  if (is.null(terms)) {
    return(NULL)
  }
  terms[c("sigma", "drift_shift")] <- list(problem$forward$sigma, plan$drift_shift)
  stage <- sample_pathwise(plan, terms, found$estimate$path_work)
  sums <- sapply(c("delta", "gamma", "vega"), sums_of, stage = stage, simplify = FALSE)
  means <- lapply(sums, scramble_mean, stage$counts)
  rows <- Map(function(greek, mean) {
    greek_rows(greek, seq_along(mean$mean), mean$mean, mean$std_error)
  }, names(means), means)
  if (!has_jumps(problem$forward)) {
    theta <- pathwise_theta(problem, found$estimate$y0, sums, stage$counts)
    rows$theta <- greek_rows("theta", NA, theta$mean, theta$std_error)
  }
  do.call(rbind, rows)
}

#' Whether Y0 is the discounted mean of one continuous payoff on many lognormal assets
#'
#' @param plan List from `new_plan()`.
#' @noRd
is_pathwise <- function(plan) {
  forward <- plan$problem$forward
  is_lognormal(forward) && all(
    forward$dim > greek_tuning$most_narrow, forward$sigma > 0, plan$problem$dims[["m"]] == 1,
    plan$facts$is_continuous, has_exact_paths(plan),
    length(contract_parts(plan$problem)) == 0, !has_memory(forward),
    !has_forward_callbacks(forward)
  )
}

#' A process's correlation and its inverse, as `PathwisePlan` in the core has them
#'
#' @param forward Geometric Brownian motion.
#' @return List, or `NULL` if the correlation is singular.
#' @noRd
correlation_terms <- function(forward) {
  none <- matrix(0, 0, 0)
  factor <- forward[["factor"]]
  if (!is.null(factor)) {
    terms <- list(rho = 0, factor = factor, own = 1, shared = 0)
    return(if (min(diag(factor)) > 1e-3) c(terms, list(precision = chol2inv(t(factor)))))
  }
  rho <- forward[["correlation"]] %||% 0
  roots <- c(1 - rho, 1 + (forward$dim - 1) * rho)
  if (min(roots) > 1e-6) {
    shared <- -rho / prod(roots)
    list(rho = rho, factor = none, precision = none, own = 1 / roots[1], shared = shared)
  }
}

#' Double the paths of the pathwise estimator until each delta is known, or the work is spent
#'
#' @inheritParams is_pathwise
#' @param terms List that `core_pathwise_greeks()` reads.
#' @param path_work Number.
#' @return List of `sums` and `counts`, as in a stage.
#' @noRd
sample_pathwise <- function(plan, terms, path_work) {
  settings <- plan$task$settings
  k <- tuning$n_scrambles
  most <- greek_tuning$most_solves * default_budget(plan$facts$width) / path_work / k
  stage <- list(sums = 0, counts = numeric(k))
  size <- tuning$first_paths
  repeat {
    size <- min(size, 2^ceiling(log2(most)))
    stage$sums <- stage$sums + call_core(core_pathwise_greeks(
      plan$core(), terms, k, stage$counts[1], size, plan$block_size, settings$seed,
      settings$n_threads
    ))
    stage$counts <- stage$counts + size
    size <- stage$counts[1]
    delta <- scramble_mean(sums_of(stage, "delta"), stage$counts)
    amounts <- lapply(delta[c("mean", "std_error")], `*`, plan$problem$forward$x0)
    # Few assets are cheap, so they get a finer goal.
    goal <- greek_tuning$pathwise_goal * min(length(delta$mean) / 100, 1)
    is_known <- sum(amounts$std_error^2) <= goal^2 * sum(amounts$mean^2)
    if (is_known || 1.5 * size > most) break
  }
  stage
}

#' Theta from the equation itself, whose second-order term is a sum of vegas
#'
#' @param problem Problem.
#' @param y0 Number.
#' @param sums List of matrices, assets x scrambles, named by Greek.
#' @param counts Double vector, the paths of each scramble.
#' @return List of `mean` and `std_error`.
#' @noRd
pathwise_theta <- function(problem, y0, sums, counts) {
  forward <- problem$forward
  start <- problem_start(problem)
  amounts <- t(sums$delta * forward$x0) / counts
  x <- matrix(forward$x0, length(counts), forward$dim, byrow = TRUE)
  z <- amounts * rep(forward$sigma, each = length(counts))
  if (any(forward[["correlation"]] != 0)) {
    b <- matrix(evaluate_diffusion(forward, start, x[1, , drop = FALSE]), forward$dim)
    z <- (amounts / x) %*% b
  }
  driver <- evaluate_driver(problem, start, x, rep(y0, length(counts)), z)
  curvature <- colSums(sums$vega * forward$sigma) / counts / (2 * problem_span(problem))
  scramble_mean(rbind(-counts * c(amounts %*% forward$mu + curvature + driver)), counts)
}

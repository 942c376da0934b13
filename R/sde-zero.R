# Which coordinates of a custom process cannot reach zero. Their noise, and any drift towards zero,
# vanish in proportion to them, and the core steps them by factors so that they keep their sign.

# In the order of CustomProcess::NearZero. A coordinate that is "fed" takes any drift away from zero
# as in Euler's step. The last two have noise and a drift in proportion, and a "price" is positive.
near_zero_levels <- c("reaches", "fed", "proportional", "price")

#' Find how each coordinate of a custom process behaves near zero
#'
#' @param forward Custom forward process.
#' @param times Numeric vector, the times at which to probe.
#' @return `forward`, with the factor `near_zero`, of length n.
#' @noRd
probe_near_zero <- function(forward, times = c(0, 1.1 * 2^c(-5, -3:3, 5))) {
  callbacks <- forward_callbacks(forward)
  none <- logical(forward$dim)
  lower <- forward[["lower"]] %||% -Inf
  # Keeping its sign must not take a coordinate below its bound.
  is_bounded <- lower > 0 | (lower > -Inf & forward$x0 < 0)
  seen <- list(reaches = none | is_bounded, is_fed = none, has_noise = none, has_drift = none)
  for (k in seq_len(2 * length(times))) {
    state <- vary_start(forward, seen$reaches, k)
    found <- quietly(approach_zero(callbacks, forward, times[ceiling(k / 2)], state))
    seen <- Map(`|`, seen, found)
    if (all(seen$reaches)) break
  }
  is_fed <- seen$is_fed | forward$x0 == 0
  is_kept <- !seen$reaches & (seen$has_noise | (seen$has_drift & !is_fed))
  level <- ifelse(is_fed | !seen$has_noise, 2, 3 + (forward$x0 > 0))
  forward$near_zero <- factor(near_zero_levels[ifelse(is_kept, level, 1)], near_zero_levels)
  forward
}

#' Probe a custom process near zero again, over a problem's own span
#'
#' The probe of `sde_custom()` knows neither the span nor the present values of global variables.
#'
#' @param problem A valid problem.
#' @return `problem`.
#' @noRd
probe_span_near_zero <- function(problem) {
  if (problem$forward$kind == "custom") {
    times <- seq(problem_start(problem), problem$horizon, length.out = 10)
    problem$forward$near_zero <- probe_near_zero(without_memory(problem$forward), times)$near_zero
  }
  problem
}

#' A state around the start
#'
#' @inheritParams probe_near_zero
#' @param is_signed Logical vector of length n: the coordinates that may change sign.
#' @param k Count. The first state is the start, and odd and even ones lie on opposite sides of it.
#' @return Numeric vector of length n.
#' @noRd
vary_start <- function(forward, is_signed, k) {
  x0 <- forward$x0
  u <- (k > 1) * (-1)^k * core_normals(length(x0), 1, k %/% 2)
  ifelse(is_signed | x0 == 0, x0 + (1 + abs(x0)) * (sign(u) + u), x0 * exp(u / 2))
}

#' Take each coordinate close to zero and far closer, and compare the coefficients there
#'
#' @param callbacks List from `forward_callbacks()`.
#' @inheritParams probe_near_zero
#' @param t Number.
#' @param state Numeric vector of length n, which the other coordinates keep.
#' @return List of four logical vectors of length n. A function that fails shows nothing.
#' @noRd
approach_zero <- function(callbacks, forward, t, state) {
  n <- forward$dim
  # Many coordinates go to zero in groups, twice over, so that no two near ones always go together.
  groups <- if (n <= 32) cbind(seq_len(n)) else cbind(seq_len(n) %% 31 + 1, seq_len(n) %% 32 + 32)
  own <- cbind(c(groups), seq_len(n))
  unit <- replace(forward$x0, forward$x0 == 0, 1)
  read <- function(callback, share) {
    x <- matrix(state, max(groups), n, byrow = TRUE)
    x[own] <- share * unit
    x[] <- pmax(x, rep(forward[["lower"]] %||% -Inf, each = nrow(x)))
    values <- tryCatch(
      call_on_rows(callback, list(t = t, x = x), seq_len(nrow(x))),
      treebsde_error_callback = function(cause) matrix(NA, nrow(x), n)
    )
    # One row for each of `own`, and one column for each Brownian motion.
    firsts <- own[, 1] + nrow(x) * (own[, 2] - 1)
    entries <- outer(firsts, seq(0, length(values) - 1, length(x)), `+`)
    matrix(values[c(entries)], nrow(own))
  }
  noise <- lapply(c(1e-6, 1e-12), function(share) rowSums(abs(read(callbacks$diffusion, share))))
  drift <- lapply(c(1e-6, 1e-12), function(share) c(read(callbacks$drift, share)) * sign(unit))
  # The slack lets a logarithm through, but no root.
  stays <- function(values) abs(values[[2]]) > 5e-6 * abs(values[[1]])
  found <- list(
    reaches = stays(noise) | (stays(drift) & drift[[2]] < 0), is_fed = stays(drift),
    has_noise = noise[[1]] > 0 & noise[[2]] >= 0, has_drift = drift[[1]] != 0
  )
  lapply(found, function(is_so) rowSums(matrix(is_so, n), na.rm = TRUE) > 0)
}

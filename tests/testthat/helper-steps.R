# Expectations over a process's steps by quadrature, so that a bias shows without any noise.

normal_rule <- function(spacing, reach = 9) {
  nodes <- seq(-reach, reach, by = spacing)
  list(nodes = nodes, weights = stats::dnorm(nodes) / sum(stats::dnorm(nodes)))
}

# The mean of terminal(X) exp(-integral of rate(X)) for one coordinate that stays below `top`.
stepped_mean <- function(forward, terminal, horizon, n_steps, top, rate = function(x) 0) {
  rule <- normal_rule(0.02, 7)
  dt <- horizon / n_steps
  grid <- seq(0, sqrt(top), length.out = 150)^2
  from <- rep(grid, each = length(rule$nodes))
  to <- core_step(forward, 0, dt, cbind(from), cbind(rep(rule$nodes, 150) * sqrt(dt)))[, 1]
  weights <- rule$weights * exp(-dt * (rate(from) + rate(to)) / 2)
  value <- terminal
  for (step in seq_len(n_steps)) {
    means <- colSums(matrix(weights * value(to), ncol = 150))
    value <- stats::splinefun(grid, means, "natural")
  }
  value(forward$x0)
}

# One step of Heston's model from the price 1, on all pairs of the two rules' nodes.
heston_nodes <- function(forward, v, dt, first, second) {
  z <- as.matrix(expand.grid(first$nodes, second$nodes))
  x <- core_step(forward, 0, dt, cbind(rep(v, nrow(z)), 1), z * sqrt(dt))
  list(v = x[, 1], s = x[, 2], weights = c(outer(first$weights, second$weights)))
}

# The mean of s^u after a time, from the price 1 and without drift, for the variance v.
heston_transform <- function(forward, u, time, v) {
  xi <- forward$xi
  speed <- forward$kappa - forward$rho * xi * u
  root <- sqrt(speed^2 - xi^2 * (u^2 - u))
  ratio <- (speed - root) / (speed + root)
  decay <- exp(-root * time)
  turn <- (speed - root) * time - 2 * log((1 - ratio * decay) / (1 - ratio))
  slope <- (speed - root) * (1 - decay) / (1 - ratio * decay)
  exp((forward$kappa * forward$theta * turn + slope * v) / xi^2)
}

# The relative bias of a call at the price 1, by Lewis's formula. The error of the transform is
# carried back from step to step on a grid of variances.
heston_call_bias <- function(forward, strike, horizon, n_steps) {
  dt <- horizon / n_steps
  first <- normal_rule(0.05, 7)
  spacing <- sqrt(3 * forward$theta + 6 * forward$xi^2 * horizon) / 29
  grid <- c((spacing * 0:29)^2, forward$x0[1])
  steps <- lapply(grid, heston_nodes, forward = forward, dt = dt, first, normal_rule(0.7, 5.6))
  v <- vapply(steps, function(step) step$v[seq_along(first$nodes)], first$nodes)
  place <- pmin(sqrt(v) / spacing, 28.999) + 1
  gap <- function(u) {
    weights <- vapply(steps, function(step) {
      rowSums(matrix(step$weights * step$s^u, nrow(v)))
    }, complex(nrow(v)))
    truth <- function(time, v) heston_transform(forward, u, time, v)
    error <- complex(31)
    for (k in seq_len(n_steps)) {
      carried <- error[place] + place %% 1 * (error[place + 1] - error[place])
      error <- colSums(weights * (truth((k - 1) * dt, v) + carried)) - truth(k * dt, grid)
    }
    error[31]
  }
  kernel <- function(w, values) sqrt(strike) / pi * Re(values * strike^(-1i * w)) / (w^2 + 0.25)
  price <- 1 - stats::integrate(function(w) {
    kernel(w, heston_transform(forward, 0.5 + 1i * w, horizon, forward$x0[1]))
  }, 0, Inf)$value
  width <- 0.6 / sqrt(forward$theta * horizon)
  w <- width * (1:16 - 0.5)
  -width * sum(kernel(w, vapply(0.5 + 1i * w, gap, 0i))) / price
}

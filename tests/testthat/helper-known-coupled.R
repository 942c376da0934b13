# Coupled equations with known solutions. Each is a list of a `problem` and its true `y0`.

coupled_case <- function(y0, forward, driver, terminal, horizon = 1) {
  list(problem = fbsde_problem(forward, driver, terminal, horizon), y0 = y0)
}

# The value at the start of -dP/dt = slope(P), by the classical Runge-Kutta rule.
integrate_back <- function(slope, p, horizon, n_steps = 4000) {
  h <- horizon / n_steps
  for (step in seq_len(n_steps)) {
    k1 <- slope(p)
    k2 <- slope(p + h / 2 * k1)
    k3 <- slope(p + h / 2 * k2)
    p <- p + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(p + h * k3))
  }
  p
}

# Y = scale exp(-rate (1 - t)) sum(sin(x)), with the diffusion sigma Y.
coupled_sines <- function(dim, sigma, scale, rate) {
  coupled_case(
    scale * dim * exp(-rate),
    sde_coupled(rep(pi / 2, dim), 0, function(t, x, y) sigma * y),
    function(t, x, y, z) {
      -rate * y + sigma^2 / 2 * (exp(-rate * (1 - t)) * scale * rowSums(sin(x)))^3
    },
    function(x) scale * rowSums(sin(x))
  )
}

# The maximum principle for dX = (A X + u) dt + sigma dW, at the cost of (x'Qx + u'u) / 2 and at
# last of x'Gx / 2. The control is -Y, and Y = P X with Riccati's P.
coupled_regulator <- function(dim, horizon = 1, weight = 1) {
  distance <- outer(seq_len(dim), seq_len(dim), "-")
  a <- 0.3 * (distance == 1) - 0.2 * (distance == -1) - 0.1 * diag(dim)
  q <- weight * 0.4^abs(distance)
  g <- diag(seq(0.3, 0.8, length.out = dim), dim)
  x0 <- 1 + sin(seq_len(dim) - 1) / 2
  p <- integrate_back(function(p) p %*% a + t(a) %*% p - p %*% p + q, g, horizon)
  coupled_case(
    drop(p %*% x0),
    sde_coupled(x0, function(t, x, y, z) x %*% t(a) - y, 0.4),
    function(t, x, y, z) matrix(y, nrow(x)) %*% a + x %*% q,
    function(x) x %*% g,
    horizon
  )
}

known_coupled <- list(
  bender_zhang_4 = function() coupled_sines(4, 0.4, 1, 0),
  han_long_100 = function() coupled_sines(100, 0.3, 0.1, 0.1),
  regulator_10 = function() coupled_regulator(10),
  regulator_3 = function() coupled_regulator(3),
  long_horizon = function() coupled_regulator(1, horizon = 10),
  strong_feedback = function() coupled_regulator(1, weight = 100),

  # Y is the least cost of u^2 / 2 and at last of log((1 + |x|^2) / 2), and the control is -Z.
  z_in_drift = function() {
    cost <- function(r2) dchisq(r2, 5) * 2 / (1 + r2)
    coupled_case(
      -log(integrate(cost, 0, Inf, rel.tol = 1e-10)$value),
      sde_coupled(numeric(5), function(t, x, y, z) -z, 1),
      function(t, x, y, z) rowSums(z^2) / 2,
      function(x) log((1 + rowSums(x^2)) / 2)
    )
  },

  # Burgers' equation, with the travelling wave Y = plogis((x + (1 - t) / 2) / sigma^2).
  burgers = function() {
    coupled_case(
      plogis((0.2 + 0.5) / 0.64),
      sde_coupled(0.2, function(t, x, y, z) y, 0.8),
      0,
      function(x) plogis(x[, 1] / 0.64)
    )
  },

  # Selling a stock at the rate Y, at the cost of (Y^2 + 4 q^2) / 2 and at last of 5 q^2. The price
  # has a drift `signal` that reverts to zero, and the inventory has no noise. Y = p q + r signal.
  liquidation = function() {
    slope <- function(p) c(4 - p[1]^2, -1 - p[2] - p[1] * p[2])
    coupled_case(
      sum(integrate_back(slope, c(10, 0), 1) * c(1, 0.3)),
      sde_coupled(
        c(q = 1, signal = 0.3), function(t, x, y, z) cbind(-y, -x[, "signal"]), rbind(0, 0.5)
      ),
      function(t, x, y, z) 4 * x[, "q"] - x[, "signal"],
      function(x) 10 * x[, "q"]
    )
  },

  # Y = sin(t + x), with Y and Z in the drift and Y in the diffusion.
  fully_coupled = function() {
    coupled_case(
      sin(1),
      sde_coupled(1, function(t, x, y, z) y * z / 2, function(t, x, y) 0.5 + 0.3 * y),
      function(t, x, y, z) {
        b <- 0.5 + 0.3 * sin(t + x[, 1])
        b^2 * y / 2 - cos(t + x[, 1]) * (1 + sin(t + x[, 1]) * z[, 1] / 2)
      },
      function(x) sin(1 + x[, 1])
    )
  }
)

# dX = Y dt and dY = -X dt with Y = -X at 3 pi / 4 force X0 = 0, so from 1 there is no solution.
unsolvable_coupled <- function() {
  fbsde_problem(
    sde_coupled(1, function(t, x, y, z) y, 0.3), function(t, x, y, z) x[, 1],
    function(x) -x[, 1], 3 * pi / 4
  )
}

# Drivers that are steep in Z. With the driver -a |Z|^2 / 2, Y0 is -log(E exp(-a g)) / a.
cole_hopf <- function(a, terminal) {
  w <- seq(-25, 25, by = 1e-3)
  exponents <- dnorm(w, log = TRUE) - a * terminal(w)
  -(max(exponents) + log(1e-3 * sum(exp(exponents - max(exponents))))) / a
}

steep_hjb <- function(dim, lambda) {
  problem <- example_hjb(dim, lambda = lambda)
  list(problem = problem, y0 = problem$reference$y0)
}

known_steep <- list(
  hjb_100_40 = function() steep_hjb(100, 40),
  hjb_100_100 = function() steep_hjb(100, 100),
  hjb_20_30 = function() steep_hjb(20, 30),
  hjb_10_10 = function() steep_hjb(10, 10),
  hjb_3_20 = function() steep_hjb(3, 20),
  hjb_1_40 = function() steep_hjb(1, 40),
  far_target = function() {
    coupled_case(
      cole_hopf(10, function(w) sqrt(1 + (w + sqrt(50))^2)), sde_brownian(50),
      function(t, x, y, z) -5 * rowSums(z^2), function(x) sqrt(1 + 50 * rowMeans(x + 1)^2)
    )
  },
  risk_seeking = function() {
    coupled_case(
      cole_hopf(-6, function(w) 2 * tanh(w - 2)), sde_brownian(10),
      function(t, x, y, z) 3 * rowSums(z^2), function(x) 2 * tanh(rowSums(x) / sqrt(10) - 2)
    )
  },
  unequal_costs = function() {
    a <- c(2, 5, 8)
    coupled_case(
      sum(vapply(a, cole_hopf, 0, function(w) (w + 1)^2 / 2)), sde_brownian(3, x0 = 1),
      function(t, x, y, z) -drop(z^2 %*% a) / 2, function(x) rowSums(x^2) / 2
    )
  },
  cosh_driver = function() {
    coupled_case(
      cosh(3) - 1, sde_brownian(), function(t, x, y, z) cosh(z[, 1]) - 1, function(x) 3 * x[, 1]
    )
  }
)

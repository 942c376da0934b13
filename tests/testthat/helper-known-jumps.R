# Problems with jumps whose solutions are known.

# Merton's series. `compensator` is what the drift loses.
merton_price <- function(spot, strike, rate, sigma, horizon, intensity, mean, sd, is_put = FALSE,
                         mu = rate, compensator = intensity * expm1(mean + sd^2 / 2)) {
  counts <- 0:ceiling(intensity * horizon + 12 * sqrt(intensity * horizon) + 20)
  spread <- sqrt(sigma^2 * horizon + counts * sd^2)
  forward <- spot * exp((mu - compensator) * horizon + counts * (mean + sd^2 / 2))
  high <- log(forward / strike) / spread + spread / 2
  sign <- if (is_put) -1 else 1
  terms <- sign * (forward * pnorm(sign * high) - strike * pnorm(sign * (high - spread)))
  exp(-rate * horizon) * sum(dpois(counts, intensity * horizon) * terms)
}

merton_process <- function(spot = 100) {
  sde_jumps(sde_gbm(spot, 0.05, 0.15), 0.1, jump_lognormal(-0.9, 0.45))
}

# Explicit finite differences for Y_t + sigma^2 Y_xx / 2 + u + f = 0 on an even grid, for jumps by
# whole numbers of cells. Beyond the grid Y keeps its terminal value.
solve_jump_grid <- function(x, sigma, intensity, shifts, chances, driver, terminal, horizon) {
  h <- x[2] - x[1]
  n_steps <- ceiling(3 * horizon * sigma^2 / h^2)
  reach <- max(abs(shifts))
  inner <- reach + seq_along(x)
  all <- terminal(x[1] + h * (seq_len(length(x) + 2 * reach) - reach - 1))
  landings <- outer(shifts, inner, `+`)
  for (step in seq_len(n_steps)) {
    y <- all[inner]
    u <- intensity * (colSums(chances * matrix(all[landings], length(shifts))) - y)
    bend <- (all[inner + 1] - 2 * y + all[inner - 1]) / h^2
    all[inner] <- y + horizon / n_steps * (sigma^2 / 2 * bend + u + driver(y, u))
  }
  all[inner]
}

jump_problems <- list(
  merton_call = function() {
    known(
      fbsde_problem(merton_process(), driver_linear(y = -0.05), payoff_call(100), 0.25),
      merton_price(100, 100, 0.05, 0.15, 0.25, 0.1, -0.9, 0.45)
    )
  },
  # The next two are from a Fourier integral, and the third from published finite differences.
  kou_call = function() {
    forward <- sde_jumps(sde_gbm(100, 0, 0.2), 0.2, jump_kou(0.5, 3, 2))
    known(fbsde_problem(forward, 0, payoff_call(110), 1), 7.279934, uncertainty = 1e-6)
  },
  bates_put = function() {
    heston <- sde_heston(100, 0.04, 0.03, kappa = 2, theta = 0.04, xi = 0.25, rho = -0.5)
    forward <- sde_jumps(heston, 0.2, jump_lognormal(-0.5, 0.4))
    problem <- fbsde_problem(forward, driver_linear(y = -0.03), payoff_put(100), 0.5)
    known(problem, 6.58991, uncertainty = 1e-5)
  },
  merton_american_put = function() {
    put <- payoff_put(100)
    problem <- fbsde_problem(merton_process(), driver_linear(y = -0.05), put, 0.25, obstacle = put)
    known(problem, 3.24124, uncertainty = 1e-4)
  },
  jump_basket_100 = function() {
    assets <- sde_gbm(rep(100, 100), 0.05, 0.2, correlation = 0.3)
    forward <- sde_jumps(assets, 0.5, jump_lognormal(-0.2, 0.25))
    variance <- 0.04 * (0.3 + 0.7 / 100)
    mu <- 0.05 - (0.04 - variance) / 2
    known(
      fbsde_problem(forward, driver_linear(y = -0.05), payoff_geometric(100), 1),
      merton_price(100, 100, 0.05, sqrt(variance), 1, 0.5, -0.2, 0.25, mu = mu)
    )
  },
  frequent_jumps = function() {
    forward <- sde_jumps(sde_gbm(100, 0.03, 0.1), 100, jump_lognormal(-0.005, 0.02))
    known(
      fbsde_problem(forward, driver_linear(y = -0.03), payoff_call(105), 1),
      merton_price(100, 105, 0.03, 0.1, 1, 100, -0.005, 0.02)
    )
  },
  # Two sources with one law are one with both intensities.
  two_sources = function() {
    law <- jump_lognormal(-0.3, 0.2)
    forward <- sde_jumps(sde_jumps(sde_gbm(100, 0.02, 0.2), 0.3, law), 0.05, law)
    known(
      fbsde_problem(forward, driver_linear(y = -0.02), payoff_put(80), 2),
      merton_price(100, 80, 0.02, 0.2, 2, 0.35, -0.3, 0.2, is_put = TRUE)
    )
  },
  # A bond under Vasicek's rate with exponential jumps, which is affine.
  jumping_rate = function() {
    spike <- jump_custom(function(t, x, e) x - 0.02 * log(e))
    forward <- sde_jumps(sde_ou(0.03, 0.8, 0.04, 0.015), 1.5, spike)
    duration <- function(s) -expm1(-0.8 * s) / 0.8
    rate <- function(s) {
      -0.8 * 0.04 * duration(s) + (0.015 * duration(s))^2 / 2 +
        1.5 * (1 / (1 + 0.02 * duration(s)) - 1)
    }
    known(
      fbsde_problem(forward, function(t, x, y, z) -x[, 1] * y, 1, 5),
      exp(integrate(rate, 0, 5, rel.tol = 1e-10)$value - 0.03 * duration(5))
    )
  },
  # A term k u in the driver is the intensity raised by the share k, with the old drift.
  priced_jump_risk = function() {
    driver <- function(t, x, y, z, u) -0.05 * y + 0.8 * u
    known(
      fbsde_problem(merton_process(), driver, payoff_put(100), 1),
      merton_price(
        100, 100, 0.05, 0.15, 1, 0.18, -0.9, 0.45,
        is_put = TRUE, compensator = 0.1 * expm1(-0.9 + 0.45^2 / 2)
      )
    )
  },
  # With jumps of one size, exp(Y) solves a linear equation.
  entropic_jumps = function() {
    forward <- sde_jumps(sde_brownian(1, 0, 0.5), 2, jump_custom(function(t, x, e) x - 0.6))
    driver <- function(t, x, y, z, u) z[, 1]^2 / 2 + 2 * expm1(u / 2) - u
    given <- function(count) {
      integrate(function(w) exp(cos(0.5 * w - 0.6 * count)) * dnorm(w), -9, 9)$value
    }
    known(
      fbsde_problem(forward, driver, function(x) cos(x[, 1]), 1),
      log(sum(dpois(0:30, 2) * vapply(0:30, given, 0)))
    )
  },
  # Y = sin(t + mean(x)) + 2, with a common normal jump.
  jump_wave_10 = function() {
    forward <- sde_jumps(
      sde_brownian(10, 0.1, 1), 1.5, jump_custom(function(t, x, e) x + 0.7 * qnorm(e[, 1]))
    )
    damping <- 1.5 * expm1(-0.7^2 / 2)
    driver <- function(t, x, y, z, u) {
      s <- t + rowMeans(x)
      (0.05 - damping) * sin(s) - cos(s) + u^2 - (damping * sin(s))^2 + (y - 2) * u -
        damping * sin(s)^2
    }
    known(fbsde_problem(forward, driver, function(x) sin(1 + rowMeans(x)) + 2, 1), sin(0.1) + 2)
  },
  # Every jump leaves the domain, and is paid by where it lands.
  jump_over_barrier = function() {
    fall <- jump_custom(function(t, x, e) x * 0 - 2 * e)
    forward <- sde_jumps(sde_brownian(1, 0.8, 0.6), 0.7, fall)
    boundary <- boundary_absorbing(lower = 0, value = function(t, x) -3 * x[, 1])
    survives <- function(t) exp(-0.7 * t) * (2 * pnorm(0.8 / (0.6 * sqrt(t))) - 1)
    known(
      fbsde_problem(forward, 0, 1, 2, boundary = boundary),
      survives(2) + 0.7 * 3 * integrate(survives, 0, 2, rel.tol = 1e-10)$value
    )
  },
  # The truth is extrapolated from two grids.
  jump_barrier_cautious = function() {
    hop <- jump_custom(function(t, x, e) x + ifelse(e < 0.3, 0.4, -0.2))
    boundary <- boundary_absorbing(lower = -1, upper = 1, value = function(t, x) x[, 1]^2)
    driver <- function(t, x, y, z, u) -0.1 * y + 0.5 * abs(u)
    on_grid <- function(cells) {
      x <- seq(-1, 1, length.out = cells + 1)[-c(1, cells + 1)]
      solve_jump_grid(
        x, 0.5, 3, cells * c(0.2, -0.1), c(0.3, 0.7), function(y, u) -0.1 * y + 0.5 * abs(u),
        function(x) x^2, 1
      )[cells / 2]
    }
    known(
      fbsde_problem(
        sde_jumps(sde_brownian(1, 0, 0.5), 3, hop), driver, function(x) x[, 1]^2, 1,
        boundary = boundary
      ),
      2 * on_grid(320) - on_grid(160), uncertainty = 2e-5
    )
  },
  # Linear-quadratic control by the maximum principle, in which Y = X + 0.4 (1 - exp(t - 1)).
  controlled_jumps = function() {
    steered <- sde_coupled(1, function(t, x, y, z) -y, 0.3)
    forward <- sde_jumps(steered, 0.8, jump_custom(function(t, x, e) x + e))
    known(
      fbsde_problem(forward, function(t, x, y, z) x[, 1], function(x) x[, 1], 1),
      1 - 0.4 * expm1(-1)
    )
  },
  frequent_two_rates = function() {
    forward <- sde_jumps(sde_gbm(100, 0.03, 0.15), 30, jump_lognormal(-0.01, 0.03))
    # A call's value is never negative, so only the first rate acts.
    driver <- function(t, x, y, z) -0.03 * pmax(y, 0) - 0.08 * pmin(y, 0)
    known(
      fbsde_problem(forward, driver, payoff_call(100), 1),
      merton_price(100, 100, 0.03, 0.15, 1, 30, -0.01, 0.03)
    )
  }
)

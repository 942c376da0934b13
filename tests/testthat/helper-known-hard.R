# Long horizons, heavy tails, states that reach zero and exercise between nodes, as in
# helper-known-problems.R.

anytime <- function(forward, rate, payoff, horizon) {
  fbsde_problem(forward, driver_linear(y = -rate), payoff, horizon, obstacle = payoff)
}

# dS = a S^beta dW and da = nu a dB, with S held at zero.
sabr_call <- function(s0, a0, nu, rho, horizon, beta = 0.5, strike = s0) {
  diffusion <- function(t, x) {
    local <- x[, "a"] * x[, "s"]^beta
    array(cbind(rho * local, nu * x[, "a"], sqrt(1 - rho^2) * local, 0), c(nrow(x), 2, 2))
  }
  forward <- sde_custom(c(s = s0, a = a0), 0, diffusion, noise_dim = 2, lower = 0)
  fbsde_problem(forward, 0, payoff_call(strike, asset = "s"), horizon)
}

hard_problems <- list(
  call_80_percent = function() {
    problem <- fbsde_problem(sde_gbm(1, 0.0022, 0.8), driver_linear(-0.0022), payoff_call(1), 10)
    known(problem, lognormal_call(1, exp(-0.022), 6.4))
  },
  heston_30_years = function() {
    forward <- sde_heston(1, 0.07, 0.02, kappa = 0.4, theta = 0.04, xi = 0.5, rho = 0.8)
    known(fbsde_problem(forward, driver_linear(-0.05), payoff_call(1), 30), 0.2282541)
  },
  cev_guarded = function() {
    forward <- sde_custom(2.1, 0, function(t, x) 1.75 * pmax(x, 0)^0.23)
    known(fbsde_problem(forward, 0, function(x) pmax(2.3 - pmax(x, 0), 0), 1), 0.9227957)
  },
  cev_put = function() {
    forward <- sde_custom(2.1, 0, function(t, x) 1.75 * x^0.23, lower = 0)
    known(fbsde_problem(forward, 0, payoff_put(2.3), 1), 0.9227957)
  },
  sabr = function() known(sabr_call(0.5, 0.5, 0.4, 0, 2), 0.193837, uncertainty = 1e-5),
  sabr_10_years = function() {
    known(sabr_call(0.07, 0.4, 0.8, -0.6, 10), 0.046586, uncertainty = 1e-5)
  },
  american_put = function() {
    known(anytime(sde_gbm(36, 0.06, 0.2), 0.06, payoff_put(40), 1), 4.486674, uncertainty = 1e-5)
  },
  american_quiet = function() {
    problem <- anytime(sde_gbm(100, 0.03, 0.001), 0.05, payoff_put(100), 0.5)
    known(problem, 0.00061312, uncertainty = 1e-7)
  },
  american_certain = function() {
    best <- log(0.5 * 100 / (0.01 * 120)) / 0.49
    problem <- anytime(sde_gbm(100, -0.49, 0), 0.01, payoff_put(120), 40)
    known(problem, 120 * exp(-0.01 * best) - 100 * exp(-0.5 * best))
  },
  hjb_strong = function() known(example_hjb(lambda = 40), 4.01307, uncertainty = 1e-5)
)

# Problems as quants, students and people from PDEs type them, each with a true value of its own.
# nolint start: object_name_linter, T_and_F_symbol_linter. People type `S`, `K` and `T`.

stock <- sde_gbm(100, 0.05, 0.2)
priced <- function(terminal, forward = stock, driver = function(t, x, y, z) -0.05 * y, ...) {
  fbsde_problem(forward, driver, terminal, 1, ...)
}
call_at <- function(strike, spot = 100, time = 1) black_scholes(spot, strike, 0.05, 0.2, time)
on_brownian <- function(driver, terminal, horizon = 1, ..., forward = sde_brownian()) {
  fbsde_problem(forward, driver, terminal, horizon, ...)
}
market <- data.frame(spot = c(100, 95), vol = c(0.2, 0.3), row.names = c("oil", "gas"))
pair <- sde_gbm(c(oil = 100, gas = 95), 0.05, c(gas = 0.3, oil = 0.2), 0.4)
exchange <- lognormal_call(100, 95, 0.04 + 0.09 - 2 * 0.4 * 0.06)
delayedAssign("call_fit", solve_to(priced(function(S) pmax(S - 100, 0)), 0.01))
delayedAssign("heat_fit", solve_to(on_brownian(0, function(x) sin(x), 2, start = 1), 1e-3))

quants <- list(
  "a dividend yield in a list of parameters" = solves(
    with(list(r = 0.05, q = 0.03, K = 95), priced(
      function(S) pmax(S - K, 0), sde_gbm(100, r - q, 0.2), function(y) -r * y
    )),
    black_scholes(100, 95, 0.05, 0.2, 1, yield = 0.03), 0.01
  ),
  "a call under the real-world drift" = solves(
    priced(payoff_call(100), sde_gbm(100, 0.12, 0.2), function(t, s, v, z) -0.05 * v - 0.35 * z),
    call_at(100), 0.01
  ),
  "a butterfly by approx()" = solves(
    priced(function(x) approx(c(90, 100, 110), c(0, 10, 0), x, rule = 2)$y),
    sum(c(1, -2, 1) * call_at(c(90, 100, 110))), 0.005
  ),
  "a range digital as a logical" = solves(
    priced(function(x) x > 95 & x < 105),
    exp(-0.05) * diff(plnorm(c(95, 105), log(100) + 0.03, 0.2)), 1e-3
  ),
  "a ladder by cut()" = solves(
    priced(function(x) c(0, 5, 12)[cut(x, c(0, 100, 120, Inf))]),
    exp(-0.05) * sum(c(5, 7) * plnorm(c(100, 120), log(100) + 0.03, 0.2, FALSE)), 0.02
  ),
  "a vectorised payoff of one price" = solves(
    priced(Vectorize(function(s) if (s > 100) s - 100 else 0)), call_at(100), 0.05
  ),
  "a strip of strikes" = solves(
    priced(function(x) sapply(c(90, 100, 110), function(K) pmax(x - K, 0))),
    call_at(c(90, 100, 110)), 0.01
  ),
  "a book in a data frame" = solves(
    local({
      book <- data.frame(strike = c(90, 110), size = c(2L, -3L))
      priced(function(x) pmax(outer(x[, 1], book$strike, "-"), 0) %*% book$size)
    }),
    2 * call_at(90) - 3 * call_at(110), 0.02
  ),
  "an exchange option by with()" = solves(
    priced(function(x) with(as.data.frame(x), pmax(oil - gas, 0)), pair), exchange, 0.02
  ),
  "a market in a data frame" = solves(
    priced(payoff_spread(), sde_gbm(market$spot, 0.05, market$vol, matrix(c(1, 0.4, 0.4, 1), 2))),
    exchange, 0.02
  ),
  "a notional of a billion" = solves(
    priced(function(x) 1e9 * pmax(x / 100 - 1, 0)), 1e7 * call_at(100), 1e5
  ),
  "a currency worth a hundredth" = solves(
    priced(payoff_put(0.0065), sde_gbm(0.0067, 0.05, 0.1)),
    black_scholes(0.0067, 0.0065, 0.05, 0.1, 1, sign = -1), 2e-7
  ),
  "an option with an hour to run" = solves(
    fbsde_problem(stock, driver_linear(y = -0.05), payoff_call(100), 1 / 8760),
    call_at(100, time = 1 / 8760), 1e-4
  ),
  "a call far out of the money" = solves(priced(payoff_call(220)), call_at(220), 5e-5),
  "a negative rate" = solves(
    priced(payoff_put(100), sde_gbm(100, -0.01, 0.2), function(t, x, y, z) 0.01 * y),
    black_scholes(100, 100, -0.01, 0.2, 1, sign = -1), 0.01
  ),
  "a spread of oil that can be negative" = solves(
    priced(function(x) pmax(x, 0), sde_brownian(x0 = -5, sigma = 20), 0),
    20 * dnorm(0.25) - 5 * pnorm(-0.25), 0.01
  ),
  "a bond under Vasicek's rate" = solves(
    fbsde_problem(sde_ou(0.03, 0.5, 0.05, 0.02), function(t, r, y, z) -r * y, 1, 10),
    vasicek_bond(10, 0.03, 0.5, 0.05, 0.02), 2e-4
  ),
  "a bond under a typed square-root rate" = solves(
    fbsde_problem(
      sde_custom(0.03, function(t, r) 0.5 * (0.04 - r), function(t, r) 0.25 * sqrt(r), lower = 0),
      function(t, x, y, z) -x * y, 1, 5
    ),
    local({
      h <- sqrt(0.25 + 2 * 0.0625)
      below <- 2 * h + (0.5 + h) * expm1(5 * h)
      (2 * h * exp(2.5 * (0.5 + h)) / below)^0.64 * exp(-0.06 * expm1(5 * h) / below)
    }), 1e-3
  ),
  "a displaced price with a bound" = solves(
    priced(payoff_call(100), sde_custom(100, 0, function(t, x) 0.4 * (x - 50), lower = 50), 0),
    lognormal_call(50, 50, 0.16), 0.02
  ),
  "the least state that functions see above a bound" = gives(
    local({
      least <- Inf
      watch <- function(x) {
        least <<- min(least, x)
        x
      }
      forward <- sde_custom(60, 0, function(t, x) 3 * sqrt(watch(x) - 50), lower = 50)
      solve_to(priced(watch, forward), 0.05)
      least
    }), 50, 0
  ),
  "an Asian average as a second state" = solves(
    priced(
      function(x) pmax(exp(x[, "I"]) - 100, 0),
      sde_custom(
        c(S = 100, I = 0), function(t, x) cbind(0.05 * x[, "S"], log(x[, "S"])),
        function(t, x) cbind(0.2 * x[, "S"], 0)
      )
    ),
    exp(-0.05) * lognormal_call(100 * exp(0.015 + 0.04 / 6), 100, 0.04 / 3), 0.02
  ),
  "a credit charge on the positive part" = solves(
    priced(payoff_call(100), driver = function(t, x, y, z) -0.05 * y - 0.02 * pmax(y, 0)),
    exp(-0.02) * call_at(100), 0.01
  ),
  "a higher rate for borrowing" = solves(
    priced(payoff_call(100), sde_gbm(100, 0.06, 0.2), function(t, x, y, z, r = 0.02, R = 0.05) {
      -r * y - (0.06 - r) / 0.2 * z + (R - r) * pmax(z / 0.2 - y, 0)
    }),
    call_at(100), 0.02
  ),
  "a spline of volatilities" = solves(
    priced(payoff_call(100), sde_gbm(100, 0, splinefun(0:2 / 2, c(0.3, 0.25, 0.2))), 0),
    lognormal_call(100, 100, (0.3^3 - 0.2^3) / 0.3), 0.01
  ),
  "monthly rates looked up by ceiling()" = solves(
    priced(1, driver = function(t, x, y, z) -(1:12 / 100)[pmax(ceiling(12 * t), 1)] * y),
    exp(-0.065), 1e-4
  ),
  "an American call without dividends" = solves(
    priced(payoff_call(100), obstacle = function(S, K = 100) pmax(S - K, 0)), call_at(100), 0.03
  ),
  "a put that is exercised at once" = solves(
    priced(payoff_put(200), obstacle = function(t, S) 200 - S), 100, 0.01
  ),
  "a curve that ends before the horizon" = says(
    solve_to(priced(1, driver = function(t, x, y, z) -approxfun(0:1 / 2, 1:2 / 50)(t) * y), 0.01),
    "`driver` returned NA.*rule = 2"
  ),
  "max() in place of pmax()" = says(priced(function(x) max(x - 100, 0)), "pmax"),
  "ifelse() on the time" = says(
    priced(0, driver = function(t, x, y, z) ifelse(t > 0.5, x, 0)), "`if` for a test of `t`"
  ),
  "a local volatility in place of a curve" = says(
    solve_to(priced(identity, sde_gbm(100, 0.05, function(x) 2 / sqrt(x))), 0.01), "sde_custom"
  ),
  "a smile in place of a curve" = says(
    sde_gbm(100, 0.05, function(S) 0.3 - 0.001 * S), "`S` gets the time"
  ),
  "a strike without a default" = says(priced(function(S, K) pmax(S - K, 0)), "parameters defaults"),
  "calendar years as times" = solves(
    fbsde_problem(stock, driver_linear(y = -0.05), payoff_call(100), 2028, start = 2027),
    call_at(100), 0.01
  ),
  "a covariance in place of a correlation" = says(
    sde_gbm(c(100, 95), 0.05, 0.2, matrix(c(0.04, 0.01, 0.01, 0.09), 2)), "cov2cor|covariance"
  ),
  "a correlation in percent" = says(sde_gbm(c(100, 95), 0.05, 0.2, 40), "`correlation`"),
  "a curve of volatilities in percent" = says(
    priced(payoff_put(100), sde_gbm(100, 0.05, approxfun(0:1, c(25, 20)))), "percent"
  ),
  "a date as the horizon" = says(
    fbsde_problem(stock, 0, payoff_call(100), as.Date("2027-06-18")), "`horizon`.*365"
  ),
  "a state read with a dollar" = says(priced(function(x) x$oil, pair), "`terminal`.*x\\[, "),
  "weights that are recycled down the paths" = says(
    priced(function(x) rowSums(x * c(0.3, 0.7)), pair), "`terminal`.*weight columns"
  )
)

students <- list(
  "a cube of Brownian motion" = solves(
    on_brownian(0, function(w) w^3, 2L, forward = sde_brownian(1L, 1L)), 7, 0.01
  ),
  "a horizon called T in the driver" = solves(
    local({
      T <- 2
      on_brownian(function(t, x, y, z) T - t, function(x) x^2, T)
    }), 4, 0.005
  ),
  "the normal distribution function as it is" = solves(
    on_brownian(0, pnorm, forward = sde_brownian(x0 = 1)), pnorm(sqrt(0.5)), 1e-3
  ),
  "a linear equation with all three terms" = solves(
    on_brownian(function(y, z) 0.5 * y + 2 * z + 1, identity), exp(0.5) * 4 - 2, 0.005
  ),
  "an entropic risk measure" = solves(
    on_brownian(function(t, x, y, z) z^2 / 2, abs), log(2 * exp(0.5) * pnorm(1)), 0.003
  ),
  "an uncertain drift" = solves(
    on_brownian(function(t, x, y, z) 0.3 * abs(z), tanh), normal_mean(tanh, 0.3), 0.002
  ),
  "logistic growth without noise" = solves(
    on_brownian(0, identity, 3, forward = sde_custom(0.1, function(t, N) N * (1 - N), 0)),
    plogis(3 + qlogis(0.1)), 1e-3
  ),
  "a Brownian bridge short of its end" = solves(
    on_brownian(0, function(x) x^2, 0.9, forward = sde_custom(0, function(t, x) -x / (1 - t), 1)),
    0.09, 1e-3
  ),
  "a rotation of two components" = solves(
    on_brownian(function(t, x, y, z) cbind(y[, 2], -y[, 1]), function(x) cbind(x^2, 0)),
    c(cos(1), -sin(1)), 0.003
  ),
  "Black and Scholes by the theta scheme" = solves(
    priced(function(S_T, K = 100) (S_T - K) * (S_T > K)), call_at(100), 0.15, method_theta()
  ),
  "a square of Y by Picard's iterations" = gives(
    solve_by(on_brownian(function(t, x, y, z) -y^2, 0.5, 0.5), method_picard(5)), 0.4, 0.01
  ),
  "a price that starts to move late" = solves(
    on_brownian(0, log, 60, start = 50, forward = sde_custom(
      100, 0, function(t, x) 0.6 * x * (t > 45)
    )),
    log(100) - 1.8, 0.005
  ),
  "a global that turns a price into a Brownian motion" = solves(
    local({
      power <- 1
      forward <- sde_custom(1, 0, function(t, x) x^power)
      power <- 0
      on_brownian(0, function(x) x < 0, forward = forward)
    }),
    pnorm(-1), 2e-3
  ),
  "an if on the paths" = says(priced(function(x) if (x > 100) 1 else 0), "ifelse"),
  "noise drawn in the diffusion" = says(
    priced(identity, sde_custom(1, 0, function(t, x) 0.2 * x * rnorm(length(x)))), "random"
  ),
  "a formula in place of a function" = says(priced(~ pmax(x - 100, 0)), "`terminal`.*function"),
  "the horizon and the payoff swapped" = says(
    fbsde_problem(stock, 0, 1, payoff_call(100)), "`horizon`"
  ),
  "a root of a state that crosses zero" = says(
    solve_to(priced(identity, sde_custom(0.04, 0, function(t, x) sqrt(x))), 0.01), "lower = 0"
  ),
  "a solution that blows up" = says(
    solve_to(on_brownian(function(t, x, y, z) y^2, 1, 2), 0.01, time_limit = 20), "blown up"
  )
)

analysts <- list(
  "a Gaussian in ten dimensions" = solves(
    on_brownian(0, function(x) exp(-rowSums(x^2) / 4), 0.5, forward = sde_brownian(10, 0, sqrt(2))),
    1.5^-5, 5e-4
  ),
  "a norm taken by apply()" = solves(
    on_brownian(0, function(x) apply(x, 1, norm, "2"), forward = sde_brownian(3)),
    sqrt(8 / pi), 0.01
  ),
  "a step as the datum" = solves(
    on_brownian(0, function(x) as.numeric(x > 0), forward = sde_brownian(x0 = 0.3)),
    pnorm(0.3), 1e-3
  ),
  "a front of Fisher's equation" = solves(
    on_brownian(
      function(t, x, u, du) u * (1 - u), function(x) (1 + exp(x / sqrt(6)))^-2,
      forward = sde_brownian(sigma = sqrt(2))
    ),
    (1 + exp(-5 / 6))^-2, 1e-3
  ),
  "a front of Burgers' equation" = solves(
    on_brownian(function(t, x, u, u_x) u * u_x, function(x) 0.5 + tanh(x)), 0.5 + tanh(0.5), 0.003
  ),
  "a harmonic potential" = solves(
    on_brownian(function(x, y) -x^2 / 2 * y, 1, 2), 1 / sqrt(cosh(2)), 1e-3
  ),
  "a stiff reaction" = solves(
    on_brownian(function(t, x, y, z) 30 * (cos(x) - y), 0), 30 / 30.5, 2e-3
  ),
  "a source with a pole at the horizon" = solves(
    on_brownian(function(t, x, y, z) 0.5 / sqrt(1 - t + 1e-4), 0), sqrt(1.0001) - 0.01, 2e-3
  ),
  "a narrow source in space" = solves(
    on_brownian(function(t, x, y, z) dnorm(x, 0, 0.1), 0), 2 * dnorm(0) * (sqrt(1.01) - 0.1), 2e-3
  ),
  "transport with little viscosity" = solves(
    on_brownian(0, sin, forward = sde_custom(0, 2, 1e-3)), sin(2), 1e-4
  ),
  "anisotropic diffusion" = solves(
    on_brownian(
      0, function(x) x[, 1] * x[, 2],
      forward = sde_custom(c(0, 0), 0, t(chol(rbind(c(2, 0.6), c(0.6, 1)))))
    ), 0.6, 0.003
  ),
  "a Bessel function as the datum" = solves(
    on_brownian(0, function(x) besselJ(sqrt(rowSums(x^2)), 0), forward = sde_brownian(2)),
    exp(-0.5), 1e-3
  ),
  "a fast wave" = solves(on_brownian(0, function(x) cos(20 * x), 0.01), exp(-2), 1e-3),
  "a complex datum" = says(on_brownian(0, function(x) exp(1i * x)), "`terminal`.*are real"),
  "one argument for each coordinate" = says(
    on_brownian(0, function(x1, x2) x1 * x2, forward = sde_brownian(2)), "`terminal`.*one matrix"
  ),
  "coordinates read as from one point" = says(
    on_brownian(0, function(x) x[1] * x[2], forward = sde_brownian(2)), "`terminal`.*one path"
  )
)

uses <- list(
  "prices on a ladder of spots" = gives(
    predict(call_fit, 0.5, seq(80, 120, 10))$y, call_at(100, seq(80, 120, 10), 0.5), 0.05
  ),
  "prices far from the paths" = gives(
    predict(call_fit, 0:1 / 2, c(150, 300))$y, call_at(100, c(150, 300), 2:1 / 2), 0.05
  ),
  "a table from expand.grid()" = gives(
    predict(call_fit, newdata = expand.grid(x = c(95L, 105L), t = c(0.25, 0.75)))$y,
    call_at(100, c(95, 105), c(0.75, 0.75, 0.25, 0.25)), 0.05
  ),
  "the payoff at a horizon off by rounding" = gives(
    predict(call_fit, 0.1 * 3 / 0.3, c(90, 110))$y, c(0, 10), 1e-9
  ),
  "deltas half-way" = gives(
    fbsde_gradient(call_fit, 0.5, c(90, 110)),
    pnorm((log(c(0.9, 1.1)) + 0.035) / sqrt(0.02)), 0.01
  ),
  "the deltas of an exchange option" = gives(
    fbsde_gradient(solve_to(priced(payoff_spread(assets = c("oil", "gas")), pair), 0.01)),
    c(1, -1) * pnorm((log(100 / 95) + c(0.041, -0.041)) / sqrt(0.082)), 0.005
  ),
  "a profile after a later start" = gives(
    predict(heat_fit, 1.5, -2:2)$y, exp(-0.25) * sin(-2:2), 0.01
  ),
  "slopes at a later start" = gives(
    fbsde_gradient(heat_fit, x = 0:2), exp(-0.5) * cos(0:2), 0.01
  ),
  "a time before the start" = says(predict(heat_fit, 0.5, 0), "`t`"),
  "a spot in the place of the time" = says(predict(call_fit, 105), "`t`"),
  "a negative price" = says(predict(call_fit, 0.5, -1), "negative price")
)

cases <- c(quants, students, analysts, uses)
for (name in names(cases)) {
  test_that(paste("ordinary input:", name), {
    expect_case(cases[[name]])
  })
}
# nolint end

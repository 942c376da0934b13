# What each argument gets, as "name=value" in the order of the arguments.
reading <- function(fun, role) {
  bound <- read_signature(fun, role)$bound
  paste0(names(bound), "=", bound, collapse = " ")
}

test_that("plain signatures are read without a word", {
  expect_reading <- function(role, fun, expected) {
    expect_identical(expect_silent(check_callback(fun, role)), fun)
    expect_identical(reading(fun, role), expected)
  }
  expect_reading("driver", function(t, X, Z, Y) Y, "t=t X=x Z=z Y=y") # nolint
  expect_reading("driver", function(t, y, z, r = 0.05) r * y, "t=t y=y z=z")
  expect_reading("driver", function(t, x, y, q = 0) q * y, "t=t x=x y=y")
  expect_reading("driver", function(r = 0.05, y) r * y, "y=y")
  expect_reading("driver", function(a, b, c, d) a + b + c + d, "a=t b=x c=y d=z")
  expect_reading("driver", function(t, s, v, w, y = 2) s * v * y, "t=t s=x v=y w=z")
  expect_reading("driver", function(t, x, y, w = NULL) w, "t=t x=x y=y w=z")
  expect_reading("driver", function(s, t, v, z) s * v, "s=x t=t v=y z=z")
  expect_reading("driver", function(t, u) u, "t=t u=y")
  expect_reading("driver", function(a, b, ...) ..1, "a=t b=x ...=y ...=z")
  expect_reading("driver", function(y, ...) y, "y=y")
  expect_reading("obstacle", function(x, k = 40) k - x, "x=x")
  expect_reading("obstacle", function(s, k = 40) k - s, "s=x")
  expect_reading("obstacle", function(S, X = 40, T = 1) X - S, "S=x") # nolint
  expect_reading("obstacle", function(S, K = NULL) S, "S=x") # nolint
  expect_reading("obstacle", function(s, k = 40, t = 0) s * t, "s=x t=t")
  expect_reading("obstacle", log, "x=x")
  expect_reading("drift", function(r, t) r, "r=x t=t")
  expect_reading("drift", function(t, y) y, "t=t y=x")
  expect_reading("drift", function(s, x) s * x, "s=t x=x")
  expect_reading("drift", function(x, s) s * x, "x=x s=t")
  expect_reading("drift", function(t = 0, x = 1) x, "t=t x=x")
  expect_reading("drift", function(t, mu = 0.05) mu, "t=t")
  expect_reading("amount", function(t) t, "t=t")
  expect_reading("terminal", function(s, x = 100) s - x, "s=x")
  expect_reading("terminal", function(k = 100, x) x - k, "x=x")
  expect_reading("terminal", function(w = 1) w, "w=x")
  expect_reading("terminal", function(t) t, "t=x")
  expect_reading("terminal", function(t, x) x, "t=t x=x")
})

test_that("a doubtful signature keeps its order and gets a warning", {
  expect_guess <- function(role, fun, expected) {
    expect_warning(check_callback(fun, role), class = "treebsde_warning_signature")
    expect_identical(reading(fun, role), expected)
  }
  expect_guess("drift", function(x, y) x * y, "x=t y=x")
  expect_guess("driver", function(t, y, u, z) y * u, "t=t y=x u=y z=z")
  expect_guess("driver", function(t, x, a = 0, b = 0) a, "t=t x=x a=y b=z")
  expect_guess("driver", function(t, y, z, w) y * w, "t=t y=y z=z w=x")
  expect_guess("obstacle", function(s, ...) s, "s=t ...=x")
  expect_guess("obstacle", function(x, tau) x * tau, "x=x tau=t")
})

test_that("a signature without a meaning is refused", {
  expect_refusal(problem_with(obstacle = function(x, k) pmax(k - x, 0)), "unclear what `k`")
  expect_refusal(problem_with(function(t, y, z, r) -r * y), "unclear what `r`")
  expect_refusal(problem_with(function(a, b) a * b), "function of \\(t, x, y, z\\)")
  expect_refusal(sde_custom(1, approxfun(0:1, 1:2), 1), "unclear")
  expect_refusal(problem_with(driver = 1:2), "`driver` must be a function")
})

test_that("a call has its price however the functions are written", {
  forward <- sde_custom(100, function(s, t) 0.05 * s, function(s, vol = 0.2) vol * s)
  terminal <- function(t, x) pmax(x - 100 * t, 0)
  problem <- fbsde_problem(forward, function(t, y, z, r = 0.05) -r * y, terminal, 1)
  expect_equal(fbsde_solve(problem, seed = 1, tolerance = 0.02)$y0, 10.4506, tolerance = 5e-3)
  put <- problem_with(obstacle = function(x, k = 40) pmax(k - x, 0))
  expect_equal(evaluate_obstacle(put, 0.5, cbind(c(30, 50))), cbind(c(10, 0)))
})

test_that("a callback knows what it can read", {
  reads <- function(fun) {
    new_callback(check_callback(fun, "driver"), "driver", sde_brownian(), 1, 1)$reads
  }
  expect_identical(reads(function(t, x, y, z) -y), "y")
  expect_identical(reads(function(z, y, k = z) k * y), c("y", "z"))
  expect_identical(reads(function(t, x, y, z) (function(a = t) a)()), "t")
  expect_identical(reads(function(t, x, y, z) get("y")), c("t", "x", "y", "z"))
  expect_identical(reads(function(...) ..3), c("t", "x", "y", "z"))
  expect_identical(reads(function() 1), character())
  expect_identical(reads(2), character())
})

test_that("one number stands for a constant function", {
  problem <- fbsde_problem(sde_brownian(), 0.5, 2, 3, terminal_z = 0)
  expect_equal(fbsde_solve(problem, seed = 1)$y0, 3.5)
  expect_output(print(problem), "driver +constant 0.5")
  system <- problem_with(0, function(x) cbind(x, x), obstacle = 1L)
  expect_equal(evaluate_obstacle(system, 0, cbind(1:3)), matrix(1, 3, 2))
})

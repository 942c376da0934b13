# A method that returns what it is told to, so that solutions can be tested apart from any solver.
# `predictor(t, x)` gives list(y, z), and optionally `outside` and `exercise`.
method_given <- function(..., predictor = NULL) {
  structure(
    list(label = "given", result = list(...), predictor = predictor),
    class = c("fbsde_method_given", "fbsde_method")
  )
}

local({
  run <- function(method, problem, settings) {
    defaults <- list(
      y0 = 1, z0 = 2, std_error = 0.1, z0_std_error = 0.2, n_steps = 4, n_paths = 100,
      times = problem$horizon * (0:4) / 4, model = settings
    )
    if (!is.null(method$predictor)) {
      defaults[c("y0", "z0")] <- method$predictor(0, rbind(problem$forward$x0))[c("y", "z")]
    }
    utils::modifyList(defaults, method$result)
  }
  predict <- function(method, fit, t, x) {
    utils::modifyList(list(outside = logical(nrow(x))), method$predictor(t, x))
  }
  registerS3method("run_method", "fbsde_method_given", run, asNamespace("treebsde"))
  registerS3method("predict_method", "fbsde_method_given", predict, asNamespace("treebsde"))
})

# A problem with no driver, whose component j pays j times the first coordinate, or Heston's price.
problem_on <- function(forward = sde_brownian(), m = 1, ...) {
  column <- if (forward$kind == "heston") 2 else 1
  terminal <- function(x) outer(x[, column], seq_len(m))
  fbsde_problem(forward, function(t, x, y, z) 0 * y, terminal, horizon = 1, ...)
}

solve_given <- function(..., problem = problem_on()) {
  fbsde_solve(problem, method_given(...), seed = 1)
}

# A call with strike 100, and its Black-Scholes value and delta.
plain_call <- list(
  problem = function() {
    fbsde_problem(
      sde_gbm(c(s = 100), mu = 0.1, sigma = 0.2),
      function(t, x, y, z) -0.03 * y - (0.1 - 0.03) / 0.2 * z[, 1],
      function(x) pmax(x[, 1] - 100, 0),
      horizon = 1
    )
  },
  delta = function(t, s) pnorm((log(s / 100) + 0.05 * (1 - t)) / (0.2 * sqrt(1 - t))),
  value = function(t, s) {
    exercised <- pnorm((log(s / 100) + 0.01 * (1 - t)) / (0.2 * sqrt(1 - t)))
    s * plain_call$delta(t, s) - 100 * exp(-0.03 * (1 - t)) * exercised
  },
  solution = function() {
    solve_given(
      y0 = plain_call$value(0, 100), problem = plain_call$problem(),
      predictor = function(t, x) {
        list(y = plain_call$value(t, x), z = 0.2 * x * plain_call$delta(t, x))
      }
    )
  }
)

# Changes one of the package's lists of constants until the test ends.
local_tuning <- function(name, ..., .envir = parent.frame()) {
  usual <- get(name, asNamespace("treebsde"))
  withr::defer(utils::assignInNamespace(name, usual, "treebsde"), .envir)
  utils::assignInNamespace(name, utils::modifyList(usual, list(...)), "treebsde")
}

# Cuts the work of default solves, for tests whose point is not how narrow an interval is.
local_light_work <- function(.envir = parent.frame()) {
  local_tuning("tuning", budget = tuning$budget / 5, hard_work = 0, .envir = .envir)
}

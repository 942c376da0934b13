pair <- function(..., terminal = function(x) x[, 1]) {
  suppressMessages(fbsde_problem(sde_gbm(c(a = 100, b = 50), 0, 0.2), 0, terminal, 1, ...))
}

after_update <- function(update, ...) {
  problem <- pair(events = event_update(0.5, update), memory = c(hit = 0), ...)
  x <- cbind(a = c(1, 2), b = c(3, 4), hit = 0)
  native <- settle_paths(translate_problem(problem), 0.5, x)$x
  expect_identical(settle_paths(problem, 0.5, x)$x, native)
  native[2, ]
}

test_that("an update gives all columns, or some by name in any order", {
  expect_equal(after_update(function(x) x[, ] + 1), c(a = 3, b = 5, hit = 1))
  expect_equal(after_update(function(x) unname(x) + 1), c(a = 3, b = 5, hit = 1))
  expect_equal(after_update(function(x) cbind(hit = x[, "a"] > 1, a = 0)), c(a = 0, b = 4, hit = 1))
  expect_equal(
    after_update(function(x) cbind(hit = x[, 1], b = 7, a = 8)), c(a = 8, b = 7, hit = 2)
  )
  expect_equal(after_update(function(s, t) data.frame(b = s[, "b"] * t)), c(a = 2, b = 2, hit = 0))
  expect_equal(after_update(c(hit = 1)), c(a = 2, b = 4, hit = 1))
})

test_that("a faulty update is refused by its name", {
  expect_refusal(after_update(function(x) cbind(hot = x[, 1])), "event_update.*hot.*memory")
  expect_refusal(after_update(function(x) x[, 1]), "event_update.*columns")
  expect_refusal(after_update(function(x) cbind(a = x[, 1], a = 1)), "once")
  expect_refusal(after_update(function(x) cbind(hit = max(x))), "events\\$update", "callback")
  changing <- event_update(1:2 / 2, function(t, x) x[, 1 + (t > 0.7), drop = FALSE])
  expect_refusal(pair(events = changing), "other columns at t = 1")
})

test_that("memory needs new names, and is hidden from the process and from blocks", {
  expect_refusal(pair(memory = 0), "needs a name")
  expect_refusal(pair(memory = c(a = 0)), "already")
  x <- cbind(100, 50, 900)
  highest <- pair(memory = c(k = 900), terminal = payoff_max_call(10))
  expect_equal(c(evaluate_terminal(highest, x)), 90)
  expect_equal(
    c(evaluate_terminal(pair(memory = c(k = 900), terminal = payoff_call(10, asset = "k")), x)), 890
  )
  expect_identical(without_memory(highest$forward), pair()$forward)
  expect_equal(evaluate_diffusion(highest$forward, 0, x)[1, , ], rbind(c(20, 0), c(0, 10), 0))
})

test_that("bounds go by name, and a start outside is reported", {
  upper <- function(bound, ...) {
    unname(pair(boundary = boundary_absorbing(upper = bound), ...)$boundary[[1]]$upper)
  }
  expect_equal(upper(c(b = 60)), c(Inf, 60))
  expect_equal(upper(c(b = 60L, a = 110L)), c(110, 60))
  expect_equal(upper(200, memory = c(k = 900)), c(200, 200, Inf))
  expect_refusal(upper(90), "boundary_absorbing.*start outside.*a")
  expect_refusal(upper(c(c = 200)), "must be among")
  expect_refusal(upper(c(200, 200, 200)), "3 numbers")
  expect_refusal(pair(boundary = boundary_reflecting(200, 10)), "at or above")
  expect_warning(
    pair(boundary = boundary_absorbing(distance = function(x) x[, 2] - x[, 1])), "-50 there"
  )
  expect_refusal(
    pair(boundary = boundary_absorbing(distance = function(x) x[, 2] < x[, 1])), "TRUE or FALSE"
  )
  expect_refusal(boundary_absorbing(), "finite")
  expect_refusal(boundary_absorbing(function(t) t), "distance")
  expect_refusal(pair(events = boundary_reflecting(0)), "Give it as `boundary`")
})

test_that("a stop's condition may be a count, but not a distance", {
  solve <- function(when) {
    problem <- on_one_asset(1, r = 0, events = event_stop(0.5, when))
    fbsde_solve(problem, n_paths = 1024, seed = 1)$y0
  }
  expect_equal(solve(function(x) (x > 100) + (x > 110)), pnorm(sqrt(0.005)), tolerance = 0.02)
  expect_error(solve(function(x) x - 100), "TRUE or FALSE", class = "treebsde_error_callback")
})

test_that("exercise refuses what it cannot do", {
  expect_refusal(event_exercise(1, 1, by = "bank"), "by")
  expect_refusal(event_exercise(1, 1, rights = 1.5), "rights")
  expect_refusal(event_exercise(NULL, 1, rights = 2, wait = 0.1), "dates")
  expect_refusal(pair(events = event_exercise(1:1e4 / 1e4, 1, rights = 9, wait = 0.1)), "at most")
  expect_refusal(event_stop(NULL, TRUE), "boundary_absorbing")
})

test_that("the other methods name each part that they refuse", {
  problem <- pair(
    memory = c(k = 0), boundary = boundary_reflecting(10), events = event_stop(1, TRUE)
  )
  expect_refusal(
    fbsde_solve(problem, method_theta()), "memory.*event_stop.*boundary_reflecting", "unsupported"
  )
})

test_that("a problem prints its schedule", {
  lines <- capture.output(print(reverse_convertible(2)))
  expect_match(lines, "memory +hit = 0", all = FALSE)
  expect_match(lines, "update, 252 dates", all = FALSE)
  expect_match(lines, "exercise by the issuer, 11 dates.*value = 100", all = FALSE)
  expect_output(print(boundary_absorbing(upper = c(s = 125))), "absorbing, upper s = 125")
  expect_output(print(pair(events = lapply(1:20 / 20, event_payment, 1))), "and 13 more")
})

test_that("a schedule of amounts is the same as one event for each", {
  listed <- fbsde_problem(sde_brownian(), 0, 0, 3, events = event_payment(c(3, 1, 2), c(5, 4, 4)))
  expect_equal(simulate(listed, 1, n_steps = 3)$paid, rbind(c(0, 4, 4, 5)))
  coupons <- fbsde_problem(sde_brownian(), 0, 0, 3, events = Map(event_payment, 1:3, c(4, 4, 5)))
  expect_equal(fbsde_solve(coupons, seed = 1)$y0, 13, tolerance = 1e-6)
})

test_that("a function finds its own date in a schedule, whatever other events round it to", {
  schedule <- function(dates) function(t) sum((1:9)[dates == t])
  ours <- seq(0.1, 0.9, 0.1)
  theirs <- 1:9 / 10 - 1e-15
  value <- function(...) fbsde_solve(fbsde_problem(sde_brownian(), 0, 0, 1, ...), seed = 1)$y0
  payments <- lapply(list(ours, theirs), function(dates) event_payment(dates, schedule(dates)))
  expect_equal(value(events = payments), 90, tolerance = 1e-6)
  bermudan <- value(events = payments[[2]], obstacle = schedule(ours), exercise_times = ours)
  expect_equal(bermudan, 45 + 9, tolerance = 1e-6)
})

test_that("many events happen by their dates, and on one date in the list's order", {
  withr::local_seed(1)
  for (trial in 1:3) {
    dates <- sample(1:20 / 21, 60, replace = TRUE)
    pays <- runif(60) < 0.5
    events <- Map(function(date, pays, k) {
      if (pays) {
        return(event_payment(date, function(x) x[, "tally"]))
      }
      event_update(date, function(x) cbind(tally = x[, "tally"] / 2 + k))
    }, dates + runif(60, -1e-13, 1e-13), pays, 1:60)
    tally <- paid <- 0
    for (k in order(dates)) if (pays[k]) paid <- paid + tally else tally <- tally / 2 + k
    problem <- fbsde_problem(sde_brownian(), 0, 0, 1, events = events, memory = c(tally = 0))
    expect_equal(fbsde_solve(problem, seed = 1)$y0, paid, tolerance = 1e-6)
  }
})

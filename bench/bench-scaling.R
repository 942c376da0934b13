# Time and memory of a solve, from stating the problem on, at a usual size and at ten times that.
# Paths are fixed, so the job grows tenfold at most. Each size runs in a process of its own.

solve_at_size <- function(what, size) {
  asset <- sde_gbm(c(s = 100), 0.03, 0.2)
  put <- function(x) pmax(100 - x[, "s"], 0)
  dates <- seq_len(size) / size
  state <- function(terminal = put, driver = driver_linear(y = -0.03), forward = asset, ...) {
    fbsde_problem(forward, driver, terminal, horizon = 1, ...)
  }
  kinked <- function(y) -0.03 * y - 0.02 * pmax(y, 0)
  problems <- alist(
    "assets" = state(payoff_basket(100), forward = sde_gbm(rep(100, size), 0.03, 0.2, 0.3)),
    "dates of an update" = state(
      function(x) pmax(100 - x[, "sum"] / size, 0),
      memory = c(sum = 0), events = event_update(dates, function(x) cbind(sum = rowSums(x)))
    ),
    "dates of a payment, nonlinear" = state(driver = kinked, events = event_payment(dates, 0.1)),
    "dates of a stop" = state(events = event_stop(dates, function(x) x[, "s"] > 130)),
    "dates of exercise" = state(obstacle = put, exercise_times = dates),
    "breaks" = state(driver = kinked, breaks = dates),
    "rights" = state(0, events = event_exercise(1:100 / 100, put, rights = size)),
    "events" = state(events = lapply(dates, function(t) event_payment(t, function(x) t * put(x)))),
    "columns of memory" = state(
      function(x) pmax(100 - rowMeans(x), 0),
      memory = stats::setNames(rep(100, size), paste0("lag", seq_len(size))),
      events = event_update(1:12 / 12, function(x) unname(x[, c(1, seq_len(size))]))
    ),
    "payoffs" = state(function(x) pmax(outer(-x[, "s"], 80 + 40 * dates, "+"), 0)),
    "terms of a function" = state(function(x) {
      total <- 0
      for (k in seq_len(size)) total <- total + pmax(80 + 40 * k / size - x[, "s"], 0)
      total
    })
  )
  run <- function() fbsde_solve(eval(problems[[what]]), n_paths = 4096, seed = 1, n_threads = 1)
  # Loading and compiling R code are no part of the job.
  compiler::enableJIT(0)
  fbsde_solve(state(driver = kinked), n_paths = 64, seed = 1, n_threads = 1)

  system.time(suppressWarnings(run()))[["user.self"]]
}

usual_sizes <- c(
  "assets" = 100, "dates of an update" = 250, "dates of a payment, nonlinear" = 250,
  "dates of a stop" = 250, "dates of exercise" = 100, "breaks" = 100, "rights" = 5, "events" = 50,
  "columns of memory" = 10, "payoffs" = 20, "terms of a function" = 100
)

for (what in names(usual_sizes)) {
  sizes <- usual_sizes[[what]] * c(1, 10)
  runs <- lapply(sizes, function(size) in_child(solve_at_size, what, size))
  for (measure in c("value", "peak_mb")) {
    found <- vapply(runs, `[[`, 0, measure)
    words <- if (measure == "value") c("time", "s") else c("memory", "MB")
    report(
      sprintf("%s, %d over %d %s", words[1], sizes[2], sizes[1], what), found[2] / found[1],
      at_most = 12, note = paste(signif(found, 3), words[2], collapse = " and ")
    )
  }
}

# Runs `code` as a user would at the prompt, and removes what it defines when the test ends.
at_prompt <- function(code, envir = parent.frame()) {
  before <- ls(globalenv())
  withr::defer(rm(list = setdiff(ls(globalenv()), before), envir = globalenv()), envir)
  eval(substitute(code), globalenv())
}

results <- c("y0", "z0", "std_error", "z0_std_error", "bias", "n_paths")

test_that("tasks are split into runs of neighbours, none empty", {
  expect_equal(split_tasks(3:7, 2), list(3:5, 6:7))
  expect_equal(split_tasks(1:2, 8), list(1, 2))
  expect_equal(unlist(split_tasks(1:1000, Inf)), 1:1000)
})

test_that("the globals of callbacks are found through functions, lists and closures", {
  skip_if_not_installed("globals")
  callbacks <- at_prompt({
    strike <- 100
    rate <- 0.05
    x <- "an argument of every callback"
    countdown <- function(n) if (n > 0) countdown(n - 1) else strike
    toolbox <- list(inner = list(discount = function(y) rate * y))
    make_payoff <- function(rate, unused) function(x) if (rate > 0) x - countdown(3) else unused
    list(list(make_payoff(1)), function(x) toolbox$inner$discount(pnorm(x)))
  })
  expect_setequal(names(find_needs(callbacks[[1]])$globals), c("countdown", "strike"))
  needs <- find_needs(callbacks[[2]])
  expect_setequal(names(needs$globals), c("toolbox", "rate"))
  expect_equal(needs$globals$rate, 0.05)
  expect_equal(needs$packages, "stats")
})

test_that("workers give exactly the result of one process", {
  skip_on_cran()
  local_workers()
  process_ids <- function(tasks, n_threads) rbind(tasks, Sys.getpid(), n_threads)
  environment(process_ids) <- globalenv()
  columns <- map_tasks(1:5, process_ids, settings = solve_settings(1, distributed = TRUE))
  expect_equal(columns[1, ], 1:5)
  expect_length(setdiff(columns[2, ], Sys.getpid()), 2)
  expect_true(all(columns[3, ] == 1))

  typed <- at_prompt({
    strike <- 100
    rate <- 0.05
    moneyness <- function(x) x[, 1] - strike
    fbsde_problem(
      sde_custom(100, function(t, x) rate * x, function(t, x) 0.2 * x),
      driver = local({
        strike <- -1
        function(t, x, y, z) strike * rate * y
      }),
      terminal = function(x) pmax(moneyness(x), 0), horizon = 1
    )
  })
  withr::local_seed(1)
  state <- .Random.seed
  for (problem in list(typed, example_heston())) {
    for (method in list(method_model_tree(n_training = 4096), method_theta(keep_groups = 1))) {
      solve <- function(...) fbsde_solve(problem, method, n_steps = 4, n_paths = 2e4, seed = 1, ...)
      expect_identical(solve(distributed = TRUE)[results], solve()[results])
    }
  }
  expect_identical(.Random.seed, state)
})

test_that("a worker's error keeps its message, and a worker's death gives no result", {
  skip_on_cran()
  local_workers()
  solve_with <- function(mishap) {
    home <- Sys.getpid()
    driver <- function(t, x, y, z) if (Sys.getpid() == home) -y else mishap()
    problem <- fbsde_problem(sde_brownian(), driver, function(x) x[, 1]^2, horizon = 1)
    method <- method_theta(keep_groups = 1)
    fbsde_solve(problem, method, n_steps = 2, n_paths = 1e4, seed = 1, distributed = TRUE)
  }
  expect_error(solve_with(function() stop("no licence")), "no licence", class = "treebsde_error")
  expect_error(
    solve_with(function() tools::pskill(Sys.getpid(), tools::SIGKILL)), "worker was lost",
    class = "treebsde_error_worker"
  )
})

test_that("forked processes can solve on threads after a threaded solve", {
  skip_on_cran()
  skip_on_os("windows")
  fork_after_solve <- function() {
    solve <- function(method) {
      fbsde_solve(example_sine(), method, n_steps = 4, n_paths = 1e4, seed = 1, n_threads = 2)$y0
    }
    methods <- list(method_model_tree(n_training = 4096), method_theta())
    list(lapply(methods, solve), parallel::mclapply(methods, solve, mc.cores = 2))
  }
  values <- in_new_process(fork_after_solve, start = function(...) callr::r(..., timeout = 120))
  expect_identical(values[[2]], values[[1]])
})

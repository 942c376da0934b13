test_that("a request beyond the limit is refused with its size", {
  withr::local_options(treebsde.max_memory = 1e6)
  expect_no_error(check_memory(9e5, "This", "Ask for less."))
  expect_refusal(check_memory(2.5e9, "This", "Ask for less."), "2.5 GB.*1 MB.*less", "memory")
  expect_refusal(simulate(sde_brownian(), 1e4, n_steps = 99), "16 MB", "memory")
})

test_that("a request beyond any machine is refused by default", {
  expect_refusal(simulate(sde_brownian(1e4), 2e9, n_steps = 1e3), "PB", "memory")
})

test_that("the tightest cap among a control group's ancestors is found", {
  root <- withr::local_tempdir()
  write <- function(text, ...) {
    dir.create(dirname(file.path(root, ...)), recursive = TRUE, showWarnings = FALSE)
    writeLines(text, file.path(root, ...))
  }
  membership <- file.path(root, "membership")
  expect_identical(cgroup_limit(membership, root), Inf)
  write(c("0::/jobs/7", "4:memory:/old"), "membership")
  write("max", "jobs", "7", "memory.max")
  write("3000000000", "jobs", "memory.max")
  expect_identical(cgroup_limit(membership, root), 3e9)
  write("2000000000", "memory", "old", "memory.limit_in_bytes")
  expect_identical(cgroup_limit(membership, root), 2e9)
})

test_that("a cap from ulimit is respected", {
  skip_on_cran()
  skip_if_not(file.exists("/proc/self/limits"))
  skip_if(nzchar(Sys.getenv("LD_PRELOAD")), "Sanitizers reserve more address space than the cap")
  code <- "library(treebsde); simulate(sde_brownian(), 5e6, n_steps = 99)"
  command <- paste("ulimit -v 4000000;", file.path(R.home("bin"), "Rscript"), "-e", shQuote(code))
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = ":"))
  output <- suppressWarnings(system(paste(command, "2>&1"), intern = TRUE))
  expect_match(paste(output, collapse = " "), "8 GB.*ulimit -v")
})

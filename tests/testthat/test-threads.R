test_that("the argument outranks the option, which outranks the machine", {
  withr::local_options(treebsde.threads = 7)
  expect_identical(resolve_threads(3), 3L)
  expect_identical(resolve_threads(), 7L)
  withr::local_options(treebsde.threads = "many")
  expect_error(resolve_threads(), "treebsde.threads", class = "treebsde_error_argument")
})

test_that("the default keeps to the limits of R CMD check, OpenMP, schedulers and workers", {
  withr::local_options(mc.cores = NULL)
  cores_with <- function(..., n_cores = 16, quota = Inf) {
    variables <- c(core_limit_variables, "_R_CHECK_LIMIT_CORES_", "_R_CHECK_PACKAGE_NAME_")
    limits <- stats::setNames(rep(NA, length(variables)), variables)
    withr::with_envvar(replace(limits, names(c(...)), c(...)), allowed_cores(n_cores, quota))
  }
  expect_equal(cores_with(), 16)
  expect_equal(cores_with(n_cores = 0), 1)
  expect_equal(cores_with(OMP_THREAD_LIMIT = "3"), 3)
  expect_equal(cores_with(`_R_CHECK_LIMIT_CORES_` = "TRUE"), 2)
  expect_equal(cores_with(`_R_CHECK_LIMIT_CORES_` = "false"), 16)
  expect_equal(cores_with(`_R_CHECK_PACKAGE_NAME_` = "treebsde"), 2)
  expect_equal(cores_with(SLURM_CPUS_PER_TASK = "4", SLURM_CPUS_ON_NODE = "8"), 4)
  expect_equal(cores_with(NSLOTS = "many", NCPUS = "0"), 16)
  expect_equal(cores_with(quota = 2.5), 3)
  withr::local_options(mc.cores = 1)
  expect_equal(cores_with(), 1)
})

test_that("the tightest processor quota among a control group's ancestors is found", {
  root <- withr::local_tempdir()
  write <- function(text, ...) {
    dir.create(dirname(file.path(root, ...)), recursive = TRUE, showWarnings = FALSE)
    writeLines(text, file.path(root, ...))
  }
  cores <- function() cgroup_cores(file.path(root, "membership"), root)
  write(c("0::/jobs/7", "3:cpuset:/other", "2:cpu,cpuacct:/old"), "membership")
  write("max 100000", "jobs", "7", "cpu.max")
  write("-1", "cpu", "cpu.cfs_quota_us")
  write("100000", "cpu", "cpu.cfs_period_us")
  expect_identical(cores(), Inf)
  write("200000 50000", "jobs", "cpu.max")
  expect_identical(cores(), 4)
  write("150000", "cpu", "old", "cpu.cfs_quota_us")
  write("100000", "cpu", "old", "cpu.cfs_period_us")
  expect_identical(cores(), 1.5)
})

test_that("the default keeps to the affinity mask", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if(length(parallel::mcaffinity()) < 2)
  mask <- parallel::mcaffinity()
  withr::defer(parallel::mcaffinity(mask))
  parallel::mcaffinity(mask[1])
  expect_identical(resolve_threads(), 1L)
})

#' The number of threads to use
#'
#' @param n_threads Count, or `NULL` for the option `treebsde.threads` or else the allowed cores.
#' @return Integer.
#' @noRd
resolve_threads <- function(n_threads = NULL) {
  arg <- if (is.null(n_threads)) "options(treebsde.threads)" else "n_threads"
  n_threads <- n_threads %||% getOption("treebsde.threads") %||% allowed_cores()
  check_count(n_threads, arg, max = 1024)
}

# The variables by which OpenMP, Slurm, PBS, SGE and LSF give a process its share of a machine.
core_limit_variables <- c(
  "OMP_THREAD_LIMIT", "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "PBS_NUM_PPN", "NCPUS", "NSLOTS",
  "LSB_DJOB_NUMPROC"
)

machine_state <- new.env()

#' The cores that this process may use
#'
#' `parallelly::availableCores()` knows the same limits, but starts shells, which takes longer than
#' a small solve.
#'
#' @param n_cores Count of the cores in the affinity mask, or 0 if unknown.
#' @param quota Number of cores' worth of time that the control group gives.
#' @noRd
allowed_cores <- function(n_cores = core_count_cores(), quota = machine_quota()) {
  limits <- strtoi(Sys.getenv(core_limit_variables), 10)
  is_checking <- !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false") ||
    nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_"))
  # The future package sets this on workers that share a machine.
  option <- strtoi(getOption("mc.cores", NA)[1], 10)
  most <- if (is_checking) 2 else 1024
  max(1, min(n_cores, ceiling(quota), limits[limits > 0], option, most, na.rm = TRUE))
}

#' The result of `cgroup_cores()`, read once a session
#'
#' @noRd
machine_quota <- function() {
  machine_state$quota <- machine_state$quota %||% cgroup_cores()
}

#' The tightest processor quota on this process's control group and its ancestors
#'
#' @inheritParams cgroup_limit
#' @return Number of cores, infinite when there is no quota.
#' @noRd
cgroup_cores <- function(membership = "/proc/self/cgroup", root = "/sys/fs/cgroup") {
  folders <- cgroup_folders("cpu", membership)
  read <- function(prefix, file) {
    vapply(paste0(root, prefix, folders, "/", file), read_system_number, 0)
  }
  period <- function(folder) {
    strtoi(sub(".* ", "", read_system_file(paste0(root, folder, "/cpu.max"))[1]), 10)
  }
  min(
    Inf, read("", "cpu.max") / vapply(folders, period, 0),
    read("/cpu", "cpu.cfs_quota_us") / read("/cpu", "cpu.cfs_period_us"),
    na.rm = TRUE
  )
}

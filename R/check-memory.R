#' Refuse a request that cannot fit in memory
#'
#' @param bytes Number, the estimated need.
#' @param what String, the subject of "needs about 3 GB".
#' @param advice String, a sentence on what to change.
#' @noRd
check_memory <- function(bytes, what, advice) {
  # Reading the system's limits would cost more than a small request does.
  if (bytes < 2^24 && is.null(getOption("treebsde.max_memory"))) {
    return(invisible(bytes))
  }
  limits <- memory_limits()
  if (bytes > min(limits)) {
    raise_error(c(
      "{what} needs about {format_bytes(bytes)} of memory.",
      x = "The limit is {format_bytes(min(limits))}, set by {names(which.min(limits))}.",
      i = "{advice}"
    ), "memory")
  }
  invisible(bytes)
}

#' The bytes that this process may still take
#'
#' @return Named numeric vector, one element for each source of a limit.
#' @noRd
memory_limits <- function() {
  option <- check_number(
    getOption("treebsde.max_memory"), "options(treebsde.max_memory)",
    min = 0, allow_null = TRUE, allow_infinite = TRUE
  )
  machine <- 1024 * read_system_number("/proc/meminfo", "MemTotal:")
  left_under <- function(limit, used) {
    read_system_number("/proc/self/limits", limit) -
      1024 * read_system_number("/proc/self/status", used)
  }
  limits <- c(
    "the option treebsde.max_memory" = option,
    "the machine's memory" = if (is.null(option)) machine,
    "the default of the option treebsde.max_memory" = if (is.null(option) && is.na(machine)) 2^34,
    "ulimit -v" = left_under("Max address space", "VmSize:"),
    "ulimit -d" = left_under("Max data size", "VmData:"),
    "the container or job" = cgroup_limit() -
      1024 * read_system_number("/proc/self/status", "RssAnon:")
  )
  pmax(limits[!is.na(limits)], 0)
}

#' The tightest memory cap on this process's control group and its ancestors
#'
#' @param membership String, the file that lists the process's groups.
#' @param root String, the folder where groups are mounted.
#' @return Bytes, infinite when there is no cap.
#' @noRd
cgroup_limit <- function(membership = "/proc/self/cgroup", root = "/sys/fs/cgroup") {
  folders <- cgroup_folders("memory", membership)
  files <- c(
    paste0(root, folders, "/memory.max"),
    paste0(root, "/memory", folders, "/memory.limit_in_bytes")
  )
  min(Inf, vapply(files, read_system_number, 0), na.rm = TRUE)
}

#' The folders of this process's control group and its ancestors
#'
#' @param controller String, such as `"memory"`.
#' @inheritParams cgroup_limit
#' @return Character vector of paths below the place where the groups are mounted.
#' @noRd
cgroup_folders <- function(controller, membership) {
  pattern <- sprintf("^[0-9]+:(([^:]*,)?%s(,[^:]*)?)?:", controller)
  groups <- grep(pattern, read_system_file(membership), value = TRUE)
  folders <- lapply(strsplit(sub("^[^/]*", "", groups), "/"), function(parts) {
    Reduce(file.path, parts, accumulate = TRUE)
  })
  unique(c("", unlist(folders)))
}

#' Read a file that may not exist on this system
#'
#' @param path String.
#' @return Character vector of lines, empty if the file cannot be read.
#' @noRd
read_system_file <- function(path) {
  if (file.access(path, 4) == 0) readLines(path, warn = FALSE) else character()
}

#' Read the number that follows a label in a system file
#'
#' @param path,label Strings.
#' @return Number, `NA` if the file or the label is absent or the value is "unlimited".
#' @noRd
read_system_number <- function(path, label = "") {
  line <- grep(paste0("^", label, "\\s*[0-9]"), read_system_file(path), value = TRUE)[1]
  as.double(sub("^[^0-9]*([0-9]+).*", "\\1", line))
}

#' Put a size into words
#'
#' @param bytes Number.
#' @return String.
#' @noRd
format_bytes <- function(bytes) {
  power <- min(max(floor(log(bytes, 1000)), 0), 5)
  paste(signif(bytes / 1000^power, 3), c("B", "kB", "MB", "GB", "TB", "PB")[power + 1])
}

# A large run is cut into about this many tasks, whatever the number of threads or workers.
picard_task_count <- 500

#' The sample counts of the multilevel Picard method, and what they cost
#'
#' @param problem List of class `fbsde_problem`.
#' @param rho Count that sets how fast the samples grow from one iterate to the next.
#' @param n_steps Count, or `NULL` for a process with exact steps.
#' @param repeats Count of independent runs to average.
#' @param depth Count, the last iterate.
#' @return List. `terminal_samples` and `iterate_work` are for iterates 0 to `depth`;
#'   `level_samples` and `n_nodes` for gaps of 1 to `depth` between iterate and level; `terms` is
#'   for the last iterate. Work is counted in numbers moved along a path.
#' @noRd
picard_plan <- function(problem, rho, n_steps, repeats = 1, depth = rho) {
  growth <- rho^(seq_len(depth) / 2)
  level_samples <- round(growth)
  n_nodes <- vapply(growth, rounded_inverse_gamma, 0)
  terminal_samples <- rho^(0:depth)
  dims <- as.list(problem$dims)
  step_work <- max(dims$n, dims$m * dims$d) + 2
  iterate_work <- numeric()
  for (k in 0:depth) {
    gap <- rev(seq_len(k))
    # An inner path starts at a later time, and so takes fewer steps.
    path_steps <- if (is.null(n_steps)) 0 else n_steps / (if (k == depth) 1 else 4)
    node_work <- step_work + iterate_work + c(0, iterate_work)[seq_len(k)]
    terms <- list(
      n_samples = c(level_samples[gap], terminal_samples[k + 1]),
      n_nodes = c(n_nodes[gap], 1),
      sample_work = c(n_nodes[gap] * node_work, step_work) + path_steps * step_work
    )
    iterate_work[k + 1] <- sum(terms$n_samples * terms$sample_work)
  }
  terms$n_samples <- repeats * terms$n_samples
  list(
    rho = rho, n_steps = n_steps, longest_step = problem_span(problem) / (n_steps %||% 1),
    terminal_samples = terminal_samples, level_samples = level_samples, n_nodes = n_nodes,
    terms = terms, iterate_work = iterate_work, work = repeats * iterate_work[depth + 1]
  )
}

#' Cut the terms of the last iterate into tasks
#'
#' Cheap samples are grouped. A sample that alone exceeds a task's share is split by time node.
#'
#' @param plan List from `picard_plan()`.
#' @return Matrix with one row a task: the fields of `PicardTask` in the core, then `work`.
#' @noRd
picard_tasks <- function(plan) {
  share <- max(plan$work / picard_task_count, 2e6)
  cut_term <- function(level, n_samples, n_nodes, sample_work) {
    most <- max(floor(share / sample_work), 1)
    sizes <- diff(unique(c(seq(0, n_samples, by = most), n_samples)))
    edges <- if (sample_work > share) 0:n_nodes else c(0, n_nodes)
    n_parts <- length(edges) - 1
    sizes <- rep(sizes, each = n_parts)
    cbind(
      level = level, n_samples = sizes, first_node = edges[-(n_parts + 1)], end_node = edges[-1],
      paths = 0, work = sizes * sample_work / n_parts
    )
  }
  levels <- list(level = seq_along(plan$terms$n_samples) - 1)
  tasks <- do.call(rbind, .mapply(cut_term, c(levels, plan$terms), NULL))
  tasks[, "paths"] <- cumsum(tasks[, "first_node"] == 0)
  tasks
}

#' The whole number nearest to the x at least 2 with `gamma(x) == value`
#'
#' @param value Number, at least 1.
#' @noRd
rounded_inverse_gamma <- function(value) {
  2 + sum(lgamma(2:100 + 0.5) <= log(value))
}

#' Gauss-Legendre quadrature on (0, 1), from the eigenvectors of the Jacobi matrix
#'
#' @param n Count of nodes, at least 2.
#' @return List of increasing `nodes` and their `weights`.
#' @noRd
gauss_legendre <- function(n) {
  k <- seq_len(n - 1)
  jacobi <- matrix(0, n, n)
  jacobi[cbind(k + 1, k)] <- k / sqrt(4 * k^2 - 1)
  roots <- eigen(jacobi, symmetric = TRUE)
  list(nodes = rev(roots$values + 1) / 2, weights = rev(roots$vectors[1, ]^2))
}

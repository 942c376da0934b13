# The experiments of Teng (2021) as data. A cell is one problem, method and size; a table or figure
# is a data frame with one row for each cell and quantity ("y" or "z") that it reports.

# The `cell_fields` are problem, method, theta, group_size, trees, n_steps, n_paths and iterations.

# The values that the paper measures its errors against, where they are not the true ones.
published_references <- list(
  black_scholes = c(y = 4.3671, z = 10.0950), heston = c(y = 3.1825), rainbow_10 = c(y = 10.4689),
  rainbow_100 = c(y = 17.4267), two_rates_1 = c(y = 7.156), two_rates_100 = c(y = 21.2988)
)

#' Read one of the package's data files
#'
#' @param name String, a file in `inst/extdata`.
#' @noRd
read_paper_data <- function(name) {
  path <- system.file("extdata", name, package = "treebsde", mustWork = TRUE)
  utils::read.csv(path, na.strings = c("", "NA"))
}

#' Make rows for cells that have no published figure
#'
#' @param source String, such as `"Figure 2"`.
#' @param ... Vectors named after `cell_fields`, `part` or `quantity`, which are crossed.
#' @noRd
unpublished_rows <- function(source, ...) {
  fields <- list(
    source = source, part = "", problem = NA, method = "theta", theta = "0.5/1/0.5",
    group_size = 1000, trees = "deep", n_steps = NA, n_paths = NA, iterations = NA, quantity = "y",
    published_error = NA, published_sd = NA, published_seconds = NA, published_rate = NA
  )
  expand.grid(utils::modifyList(fields, list(...)), stringsAsFactors = FALSE)
}

#' The rows of one table
#'
#' @param number Count from 1 to 8.
#' @noRd
table_rows <- function(number) {
  published <- read_paper_data("paper-published.csv")
  rows <- cbind(source = paste("Table", number), published[published$table == number, -1])
  # Rows that the paper lacks, to show what its terminal Z does. That is most on few steps.
  is_repeated <- rows$part == "I" & endsWith(rows$problem, "_per_asset")
  true_z <- rows[is_repeated & rows$n_steps <= 12 & cell_cost(rows) < 10, ]
  true_z$problem <- problem_family(true_z$problem)
  true_z[startsWith(names(true_z), "published")] <- list(rep(NA, nrow(true_z)))
  rows <- rbind(rows, true_z)
  rows[order(rows$part), ]
}

#' The rows of one figure
#'
#' The paper's text does not list the points of its figures, so the grids are this package's.
#'
#' @param number Count from 1 to 5.
#' @param quick Flag: whether to use a fraction of the paths.
#' @noRd
figure_rows <- function(number, quick = FALSE) {
  source <- paste("Figure", number)
  rows <- switch(number,
    unpublished_rows(
      source,
      problem = "sine", n_steps = 10, n_paths = c(5, 10, 20, 30, 40, 50) * 1000,
      group_size = c(1000, 5000, Inf), quantity = c("y", "z")
    ),
    unpublished_rows(
      source,
      problem = "sine", n_steps = 2^(1:5), n_paths = 2e5, quantity = c("y", "z")
    ),
    replace(table_rows(2), "source", source),
    unpublished_rows(
      source,
      problem = "two_rates_1", group_size = 5e4, trees = "cv", n_steps = c(2, 4, 6, 8, 10, 20),
      n_paths = 2e5
    ),
    unpublished_rows(
      source,
      problem = "two_rates_100", theta = "1/1/1", group_size = 5e4, trees = "cv",
      n_steps = c(2, 4, 6, 8, 10), n_paths = 2e5
    )
  )
  if (quick) rows$n_paths <- rows$n_paths / c(2, 20, 1, 20, 1000)[number]
  rows
}

#' The rows of a study that goes beyond the paper
#'
#' @param name `"pruning"` or `"time"`.
#' @noRd
study_rows <- function(name) {
  if (name == "pruning") {
    return(unpublished_rows(
      "Pruning",
      problem = "sine", trees = c("deep", "large_leaves", "pruned"), n_steps = c(2, 8, 16, 32),
      n_paths = 5e4, quantity = "z"
    ))
  }
  shared <- rbind(table_rows(6), table_rows(8))
  shared <- shared[shared$part == "I" | shared$iterations %in% 3:7, ]
  shared[c("source", "part")] <- list("Error against time", "")
  shared[startsWith(names(shared), "published")] <- NA
  default <- unpublished_rows(
    "Error against time",
    problem = c("rainbow_100", "two_rates_100"), method = "default", theta = NA, group_size = NA,
    trees = NA, n_paths = c(2000, 20000, NA)
  )
  rbind(default, shared[order(shared$method), ])
}

#' The name under which a cell's runs are stored
#'
#' @param cells Data frame with the `cell_fields`.
#' @return Character vector, fit for file names.
#' @noRd
cell_key <- function(cells) {
  tag <- function(prefix, x) ifelse(is.na(x), "", paste0("_", prefix, x))
  count <- function(prefix, x) tag(prefix, ifelse(is.na(x), NA, sprintf("%.0f", x)))
  paste0(
    cells$problem, tag("", cells$method), tag("", gsub("/", "-", cells$theta)),
    tag("", cells$trees), count("G", cells$group_size), count("N", cells$n_steps),
    count("M", cells$n_paths), count("I", cells$iterations)
  )
}

#' A problem's name without the choice of terminal Z
#'
#' @param problem Character vector.
#' @noRd
problem_family <- function(problem) {
  sub("_per_asset$", "", problem)
}

#' The dimension in a problem's name
#'
#' @param problem Character vector.
#' @noRd
problem_dimension <- function(problem) {
  digits <- gsub("[^0-9]", "", problem)
  ifelse(problem == "heston", 2, pmax(as.double(digits), 1, na.rm = TRUE))
}

#' The problem of a cell
#'
#' @param cell Data frame with one row.
#' @noRd
cell_problem <- function(cell) {
  name <- sub("_[0-9].*", "", cell$problem)
  example <- switch(name,
    sine = example_sine,
    black_scholes = example_black_scholes,
    heston = example_heston,
    rainbow = example_rainbow,
    two_rates = example_two_rates
  )
  arguments <- list()
  if (grepl("[0-9]", cell$problem)) arguments$dim <- problem_dimension(cell$problem)
  if (cell$method == "theta") arguments$scheme <- "euler"
  problem <- do.call(example, arguments)
  if (!endsWith(cell$problem, "_per_asset")) {
    return(problem)
  }
  per_asset <- fbsde_problem(
    problem$forward, problem$driver, problem$terminal, problem$horizon,
    terminal_z = function(x) 0.2 * x * (x > 100)
  )
  replace(per_asset, "reference", problem["reference"])
}

#' The method of a cell
#'
#' @param cell Data frame with one row, whose method is not `"adi"`.
#' @noRd
cell_method <- function(cell) {
  if (cell$method != "theta") {
    return(if (cell$method == "picard") method_picard(cell$iterations) else method_model_tree())
  }
  trees <- switch(cell$trees,
    deep = list(),
    cv = list(min_leaf = "cv"),
    large_leaves = list(min_leaf = 50),
    pruned = list(prune = "test")
  )
  theta <- as.double(strsplit(cell$theta, "/", fixed = TRUE)[[1]])
  # The paper's paths are independent, so their noise is not centred.
  rlang::exec(method_theta, theta, cell$group_size, centre_noise = FALSE, keep_groups = 0, !!!trees)
}

#' A rough guess at the processor seconds of one run, which only orders and selects cells
#'
#' @param cells Data frame with the `cell_fields`.
#' @noRd
cell_cost <- function(cells) {
  d <- problem_dimension(cells$problem)
  moves <- cells$n_paths * (cells$n_steps - 0.9)
  # Cross-validation costs about 30 steps of one group, but it picks shallow trees for Z.
  searched <- (moves + 30 * pmin(cells$n_paths, cells$group_size)) * 1e-7
  costs <- cbind(
    theta = (d + 1) * ifelse(cells$trees %in% "cv", searched, moves * (1.5e-8 * d + 1.5e-7)),
    picard = (d + 2) * 10^(c(-7, -7, -6, -4.5, -3, -1.9, -0.3)[as.integer(cells$iterations)]),
    default = d * pmin(cells$n_paths, 1e5, na.rm = TRUE) * 1e-6,
    adi = 1e-3
  )
  costs[cbind(seq_len(nrow(cells)), match(cells$method, colnames(costs)))]
}

#' Describe cells in words
#'
#' @param cells Data frame with the `cell_fields`.
#' @param brief Flag: whether to leave out the settings that the cells have in common.
#' @return Character vector.
#' @noRd
describe_cells <- function(cells, brief = FALSE) {
  methods <- c(
    theta = "theta scheme", picard = "multilevel Picard", default = "default method",
    adi = "Craig-Sneyd ADI"
  )
  trees <- c(
    deep = "unpruned, 5 paths a leaf", cv = "leaf size by cross-validation",
    large_leaves = "unpruned, 50 paths a leaf", pruned = "pruned by test sample"
  )
  groups <- paste("groups of", format_whole(cells$group_size))
  terminal_z <- ifelse(endsWith(cells$problem, "_per_asset"), "per-asset Z_T", "true Z_T")
  details <- cbind(
    paste0("theta = (", gsub("/", ", ", cells$theta), ")"),
    ifelse(cells$group_size == Inf, "no splitting", groups), trees[as.character(cells$trees)],
    ifelse(startsWith(cells$problem, "rainbow"), terminal_z, NA)
  )
  details[cells$method != "theta", ] <- NA
  varies <- apply(details, 2, function(x) length(unique(stats::na.omit(x))) > 1)
  words <- cbind(
    if (!brief || !any(varies) || any(cells$method != "theta")) methods[cells$method],
    details[, !brief | varies, drop = FALSE]
  )
  unname(apply(words, 1, function(x) paste(stats::na.omit(x), collapse = "; ")))
}

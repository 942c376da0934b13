#' Fit a regression tree
#'
#' Grows a least-squares tree, finds its nested subtrees by weakest-link pruning, and can choose
#' among them by a test sample or by cross-validation (Breiman et al. 1984). These are the trees of
#' [method_theta()].
#'
#' Each split is the one that removes the most squared error. Its threshold lies halfway between two
#' neighbouring values, and rows below it go left. Of equally good splits, the first column's lowest
#' threshold is taken.
#'
#' The cost of a subtree is its mean squared error on the rows that it was grown on, plus `alpha`
#' for each leaf. The complexity parameter of rpart is `alpha` divided by the root's error.
#'
#' @param x Predictors: a numeric matrix or data frame with one row an observation, or a vector.
#'   Missing values and factors are not allowed.
#' @param y Numeric response, one for each row of `x`.
#' @param ... Must be empty. The arguments after it need their full names.
#' @param min_leaf The fewest rows in a leaf. `"cv"` chooses among 5, 10, 20, ... by
#'   cross-validation.
#' @param max_depth The most splits on the way to a leaf. `NULL` sets no limit.
#' @param prune `"none"` keeps the whole tree. `"test"` holds out the first fold as a test sample
#'   and grows the tree on the rest. `"cv"` grows it on all rows and holds out each fold in turn.
#' @param folds The number of random folds, or each row's fold. `NULL` gives 2 for a test sample and
#'   otherwise 5.
#' @param se_rule The smallest subtree within this many standard errors of the least held-out error
#'   is chosen.
#' @param seed Whole number for the random folds. `NULL` draws one from R's generator.
#' @param n_threads Number of threads for sorting and for choosing `min_leaf`.
#' @return A list of class `regression_tree`, with
#'   \describe{
#'     \item{`nodes`}{The whole tree as a data frame, level by level: each node's `feature` (0 in a
#'       leaf), `threshold`, `size`, `mean`, `deviance` (sum of squares), and the `alpha` at which
#'       it becomes a leaf.}
#'     \item{`sequence`}{The subtrees as a data frame: the least `alpha` at which each is best, its
#'       `leaves` and `train_error`, and after pruning its held-out `error` and `std_error`.}
#'     \item{`alpha`}{The chosen subtree's, which [predict()][predict.regression_tree] uses.}
#'     \item{`fitted`}{The chosen subtree's value for each row.}
#'     \item{`min_leaf`, `leaf_search`}{The leaf size used, and the `error` of each size tried.}
#'   }
#' @references Breiman, L., Friedman, J. H., Olshen, R. A. and Stone, C. J. (1984). *Classification
#'   and Regression Trees*. Wadsworth.
#' @examples
#' tree <- regression_tree(mtcars[c("wt", "hp")], mtcars$mpg, prune = "cv", seed = 1)
#' tree
#' tree$sequence
#' predict(tree, data.frame(wt = c(2, 4), hp = 120))
#' @export
regression_tree <- function(x, y, ..., min_leaf = 5, max_depth = NULL,
                            prune = c("none", "test", "cv"), folds = NULL, se_rule = 1, seed = NULL,
                            n_threads = NULL) {
  check_dots_empty(...)
  check_given(c("x", "y"))
  x <- as_predictors(x, "x")
  y <- check_numbers(if (is.logical(y)) y + 0 else y, "y", min = -1e70, max = 1e70)
  if (length(y) != nrow(x)) {
    raise_error("{.arg y} has {length(y)} value{?s}, but {.arg x} has {nrow(x)} row{?s}.")
  }
  min_leaf <- check_min_leaf(min_leaf, most = 1)
  max_depth <- check_count(max_depth %||% .Machine$integer.max, "max_depth", min = 0)
  prune <- check_choice(prune, "prune", c("none", "test", "cv"))
  se_rule <- check_number(se_rule, "se_rule", min = 0)
  folds <- without_wrapping(folds)
  if (length(folds) == 1) folds <- check_count(folds, "folds", min = 2)
  if (!is.null(seed)) seed <- resolve_seed(seed)
  n_threads <- resolve_threads(n_threads)
  searches <- identical(min_leaf, "cv")
  fold <- if (searches || prune != "none") {
    assign_folds(folds %||% if (prune == "test") 2 else 5, nrow(x), seed)
  }
  n_growers <- 1 + searches * n_threads
  check_memory(
    nrow(x) * (4 * ncol(x) + n_growers * (8 * ncol(x) + 100)), "This tree", "Use fewer rows."
  )
  core <- call_core(core_tree_fit(
    x, y, if (searches) 0 else min_leaf, max_depth, prune, as.integer(fold), se_rule, n_threads
  ))
  new_regression_tree(core, x)
}

#' Make a tree from the compiled fit
#'
#' @param core List from `core_tree_fit()`.
#' @param x Matrix of the predictors.
#' @noRd
new_regression_tree <- function(core, x) {
  nodes <- list2DF(core$nodes)
  sequence <- describe_subtrees(nodes, core$alphas)
  if (length(core$error) > 0) sequence[c("error", "std_error")] <- core[c("error", "std_error")]
  tree <- structure(
    list(
      nodes = nodes, sequence = sequence, alpha = core$alpha, min_leaf = core$min_leaf,
      leaf_search = if (length(core$leaf_sizes) > 0) {
        data.frame(min_leaf = core$leaf_sizes, error = core$leaf_errors)
      },
      n_features = ncol(x), feature_names = colnames(x)
    ),
    class = "regression_tree"
  )
  tree$fitted <- predict_nodes(prune_nodes(tree, tree$alpha), x)
  tree
}

#' The size and training error of each subtree
#'
#' @param nodes Data frame of a tree's nodes.
#' @param alphas Increasing vector.
#' @noRd
describe_subtrees <- function(nodes, alphas) {
  splits <- which(nodes$feature > 0)
  left <- 2 * seq_along(splits)
  gains <- nodes$deviance[splits] - nodes$deviance[left] - nodes$deviance[left + 1]
  weakest_first <- order(nodes$alpha[splits])
  n_pruned <- findInterval(alphas, nodes$alpha[splits][weakest_first])
  deviance <- sum(nodes$deviance[nodes$feature == 0]) + c(0, cumsum(gains[weakest_first]))
  list2DF(list(
    alpha = alphas, leaves = length(splits) + 1L - n_pruned,
    train_error = deviance[n_pruned + 1] / nodes$size[1]
  ))
}

#' Turn any form of predictors into a matrix
#'
#' @param x Numeric or logical vector, matrix or data frame.
#' @param arg String, the argument's name.
#' @return A finite double matrix.
#' @noRd
as_predictors <- function(x, arg) {
  values <- as_columns_of(x)
  values <- if (is.numeric(values) || is.logical(values)) as.matrix(values)
  if (length(values) == 0 || length(dim(x)) > 2) {
    refuse_argument(arg, "a vector, matrix or data frame of numbers", x)
  }
  storage.mode(values) <- "double"
  if (!is.finite(sum(values)) && !all(is.finite(values))) {
    row <- which(rowSums(!is.finite(values)) > 0)[1]
    raise_error(paste0("{.arg {arg}} must be finite, but row ", row, " is not."))
  }
  values
}

#' Check a leaf size
#'
#' @param min_leaf The value to check: `"cv"` or counts.
#' @param most The number of counts allowed.
#' @noRd
check_min_leaf <- function(min_leaf, most) {
  min_leaf <- without_wrapping(min_leaf)
  if (is.character(min_leaf) && identical(tolower(min_leaf), "cv")) {
    return("cv")
  }
  if (!is.numeric(min_leaf) || !length(min_leaf) %in% seq_len(most)) {
    counts <- if (most == 1) "one whole number" else "one or two whole numbers"
    refuse_argument("min_leaf", paste(counts, 'or "cv"'), min_leaf)
  }
  check_counts(min_leaf, "min_leaf")
}

#' Each row's fold
#'
#' @param folds A count of random folds, or a vector with a label for each row.
#' @param n Count of rows.
#' @param seed Whole number or `NULL`.
#' @return Integer vector of length `n`, counted from 0.
#' @noRd
assign_folds <- function(folds, n, seed) {
  if (length(folds) == 1) {
    return(call_core(core_tree_folds(n, folds, resolve_seed(seed))))
  }
  if (!is.atomic(folds) || length(folds) != n || anyNA(folds) || length(unique(folds)) < 2) {
    refuse_argument("folds", "a count, or a label for each row with two or more in all", folds)
  }
  as.integer(factor(folds)) - 1L
}

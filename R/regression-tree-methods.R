#' Use a regression tree
#'
#' `predict()` gives the mean of the leaf that each row falls in. `print()` lists the nodes, and
#' `plot()` draws them or the error of each subtree.
#'
#' @param object,x A tree from [regression_tree()].
#' @param newdata Predictors as for [regression_tree()], or a vector for one row. Columns are
#'   matched by name when both sides have names. `NULL` gives the fitted values.
#' @param alpha The cost of a leaf, which selects the subtree. The default is the chosen one.
#' @param max_depth Nodes below this depth are not shown.
#' @param type `"tree"` or `"error"`.
#' @param ... For `plot()`, passed to [graphics::title()]. Otherwise it must be empty.
#' @return `predict()` returns a numeric vector. The others return the tree, invisibly.
#' @examples
#' x <- seq(0, 6, length.out = 500)
#' tree <- regression_tree(x, sin(x) + rnorm(500, sd = 0.3), prune = "cv")
#' print(tree, max_depth = 2)
#' predict(tree, c(1, 4))
#' predict(tree, c(1, 4), alpha = 0.1)
#' plot(tree)
#' plot(tree, type = "error")
#' @export
predict.regression_tree <- function(object, newdata = NULL, ..., alpha = NULL) {
  check_dots_empty(...)
  nodes <- prune_nodes(object, alpha)
  if (is.null(newdata)) {
    if (!is.null(alpha)) raise_error("{.arg newdata} is needed with {.arg alpha}.")
    return(object[["fitted"]])
  }
  if (object$n_features > 1 && is.vector(newdata, "numeric")) newdata <- t(newdata)
  if (!is.data.frame(newdata)) newdata <- as_columns_of(newdata)
  names <- object[["feature_names"]]
  newdata <- as_predictors(match_state_columns(newdata, names, "newdata"), "newdata")
  if (ncol(newdata) != object$n_features) {
    raise_error("{.arg newdata} must have {object$n_features} column{?s}, not {ncol(newdata)}.")
  }
  predict_nodes(nodes, newdata)
}

#' @rdname predict.regression_tree
#' @export
print.regression_tree <- function(x, ..., alpha = NULL, max_depth = 4) {
  max_depth <- check_count(max_depth, "max_depth", min = 0)
  nodes <- prune_nodes(x, alpha)
  writeLines(cli::pluralize(
    "<regression_tree> {sum(nodes$feature == 0)} lea{?f/ves} on {nodes$size[1]} row{?s} and ",
    "{x$n_features} predictor{?s}; min_leaf = {x$min_leaf}, ",
    "alpha = {signif(alpha %||% x$alpha, 3)}"
  ))
  shown <- lay_out_nodes(nodes, x, max_depth)
  shown <- shown[order(shown$first_leaf, shown$depth), ]
  writeLines(paste0(
    format(paste0(strrep("  ", shown$depth), shown$condition)), "  n = ", format(shown$size),
    "  mean = ", format(shown$mean, digits = 3),
    ifelse(shown$feature == 0, " *", ifelse(shown$is_end, " ...", ""))
  ))
  invisible(x)
}

#' @rdname predict.regression_tree
#' @export
plot.regression_tree <- function(x, type = c("tree", "error"), ..., alpha = NULL, max_depth = 4) {
  nodes <- prune_nodes(x, alpha)
  if (check_choice(type, "type", c("tree", "error")) == "tree") {
    draw_nodes(lay_out_nodes(nodes, x, check_count(max_depth, "max_depth", min = 0)))
  } else {
    draw_errors(x$sequence, sum(nodes$feature == 0))
  }
  graphics::title(...)
  invisible(x)
}

#' The nodes of one subtree, from a tree that may be damaged
#'
#' @param tree List of class `regression_tree`.
#' @param alpha Number, or `NULL` for the tree's own.
#' @return Data frame like `tree$nodes`.
#' @noRd
prune_nodes <- function(tree, alpha) {
  if (!is_whole_tree(tree)) raise_error("This tree is damaged. Fit it again.", "damaged")
  alpha <- check_number(alpha %||% tree$alpha, "alpha", min = 0, allow_infinite = TRUE)
  nodes <- tree$nodes
  is_reached <- c(TRUE, nodes$alpha[find_parents(nodes)] > alpha)
  nodes$feature[nodes$alpha <= alpha] <- 0L
  list2DF(lapply(nodes, `[`, is_reached))
}

#' Whether an object holds the nodes of a tree
#'
#' @param tree Any object.
#' @noRd
is_whole_tree <- function(tree) {
  nodes <- if (is.list(tree)) tree[["nodes"]]
  columns <- c("feature", "size", "mean", "alpha")
  has_parts <- is.data.frame(nodes) && all(c(columns, "threshold") %in% names(nodes)) && all(
    vapply(nodes[columns], is_numbers, NA, nrow(nodes)), is.numeric(nodes$threshold),
    is_numbers(tree[["n_features"]], 1), is_numbers(tree[["alpha"]], 1)
  )
  if (!has_parts) {
    return(FALSE)
  }
  parents <- find_parents(nodes)
  length(parents) == nrow(nodes) - 1 && all(
    parents <= seq_along(parents), nodes$alpha[parents] >= nodes$alpha[-1],
    nodes$feature >= 0, nodes$feature <= tree$n_features
  )
}

#' The parent of each node after the root. Level by level, the k-th split has nodes 2k and 2k + 1.
#'
#' @param nodes Data frame of a tree's nodes.
#' @noRd
find_parents <- function(nodes) {
  rep(which(nodes$feature > 0), each = 2)
}

#' The leaf means for rows of predictors
#'
#' @inheritParams find_parents
#' @param x Double matrix with one column a feature.
#' @noRd
predict_nodes <- function(nodes, x) {
  value <- as.double(ifelse(nodes$feature > 0, nodes$threshold, nodes$mean))
  call_core(core_tree_predict(list(feature = as.integer(nodes$feature), value = value), x))
}

#' Place and label the top of a tree
#'
#' @inheritParams find_parents
#' @param tree List of class `regression_tree`, for its feature names.
#' @param max_depth Count.
#' @return `nodes` down to `max_depth`, with `parent`, `depth`, `is_end` (no child is shown),
#'   `first_leaf` and `n_leaves` (of the ends below it), `test` and `condition` (strings).
#' @noRd
lay_out_nodes <- function(nodes, tree, max_depth) {
  nodes$parent <- c(NA, find_parents(nodes))
  depth <- integer(nrow(nodes))
  for (i in seq_along(depth)[-1]) depth[i] <- depth[nodes$parent[i]] + 1L
  nodes <- cbind(nodes, depth)[depth <= max_depth, ]
  nodes$is_end <- nodes$feature == 0 | nodes$depth == max_depth

  parent <- nodes$parent
  children <- seq_along(parent)[-1]
  is_right <- seq_along(parent) %% 2 == 1
  n_leaves <- as.integer(nodes$is_end)
  for (i in rev(children)) n_leaves[parent[i]] <- n_leaves[parent[i]] + n_leaves[i]
  first_leaf <- rep(1, length(parent))
  for (i in children) first_leaf[i] <- first_leaf[parent[i]] + is_right[i] * n_leaves[i - 1]

  names <- tree[["feature_names"]] %||% paste0("x", if (tree$n_features > 1) 1:tree$n_features)
  name <- c(NA, names)[nodes$feature + 1]
  threshold <- signif(nodes$threshold, 4)
  condition <- paste(name[parent], ifelse(is_right, ">=", "<"), threshold[parent])
  cbind(
    nodes, first_leaf, n_leaves,
    test = paste(name, "<", threshold), condition = c("root", condition[-1])
  )
}

#' Draw a tree. The left branch is the one where a test holds.
#'
#' @param nodes Data frame from `lay_out_nodes()`.
#' @noRd
draw_nodes <- function(nodes) {
  x <- nodes$first_leaf + (nodes$n_leaves - 1) / 2
  y <- -nodes$depth
  old <- graphics::par(mar = c(1, 1, 3, 1))
  on.exit(graphics::par(old))
  graphics::plot.new()
  graphics::plot.window(c(0.5, nodes$n_leaves[1] + 0.5), c(min(y) - 0.6, 0.3))
  above <- y[nodes$parent]
  graphics::segments(c(x[nodes$parent], x), c(above, above), x, c(above, y), col = "grey50")
  labels <- ifelse(
    nodes$is_end,
    paste0(signif(nodes$mean, 3), "\nn = ", nodes$size, ifelse(nodes$feature > 0, "\n...", "")),
    nodes$test
  )
  room <- pmin(nodes$n_leaves, 1.8) / graphics::strwidth(labels)
  size <- 0.85 * min(room, 1)
  half_width <- 0.55 * graphics::strwidth(labels, cex = size)
  half_height <- graphics::strheight(labels, cex = size) / 2 + graphics::strheight("x") / 2
  graphics::rect(
    x - half_width, y - half_height, x + half_width, y + half_height,
    col = ifelse(nodes$is_end, "grey92", "white"), border = "grey50"
  )
  graphics::text(x, y, labels, cex = size)
}

#' Draw each subtree's error against its size
#'
#' @param sequence Data frame, as in a tree.
#' @param n_leaves Count, the size to mark.
#' @noRd
draw_errors <- function(sequence, n_leaves) {
  leaves <- sequence$leaves
  error <- sequence[["error"]]
  lower <- error - sequence[["std_error"]]
  upper <- error + sequence[["std_error"]]
  graphics::plot(
    leaves, sequence$train_error,
    type = "o", pch = 20, log = "x", ylim = range(sequence$train_error, lower, upper),
    xlab = "Leaves", ylab = "Mean squared error"
  )
  graphics::abline(v = n_leaves, lty = 3)
  if (is.null(error)) {
    return()
  }
  graphics::segments(leaves, lower, leaves, upper, col = "#D55E00")
  graphics::lines(leaves, error, type = "o", pch = 20, col = "#D55E00")
  graphics::legend(
    "topright", c("Training", "Held out, with one standard error"),
    col = c("black", "#D55E00"), lty = 1, pch = 20, bty = "n"
  )
}

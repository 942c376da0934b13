# How functions that work along a row treat traced values.

#' Trace a sum, a product or an extreme of all a node's columns
#'
#' @param operation String: `"+"`, `"mean"`, `"*"`, `"pmax"`, `"pmin"`, `"&"` or `"|"`.
#' @param value Traced value.
#' @param kind String, that of the result.
#' @noRd
fold_columns <- function(operation, value, kind = value$kind) {
  is_logical <- operation %in% c("&", "|")
  if (is_logical) value <- trace_as("!=", value, 0)
  node <- node_of(value)
  kinds <- c("+" = "sum", mean = "mean")
  node <- if (operation %in% names(kinds)) {
    emit(kinds[[operation]], node)
  } else {
    emit("fold", node, operation = operation)
  }
  traced(kind, node, double(if (kind == "paths") tape$rows else 1), is_logical)
}

#' Trace `rowSums()` or `colSums()`, or their means
#'
#' @param value Traced value.
#' @param kind String, the kind that `value` must have for the sum to stay within a path.
#' @param is_mean Flag.
#' @noRd
sum_paths <- function(value, kind, is_mean) {
  need(kind_of(value) == kind && (kind == "transposed" || length(dim(value$shape)) > 1))
  fold_columns(if (is_mean) "mean" else "+", value, "paths")
}

#' Trace `t()`
#'
#' @param value Traced value.
#' @noRd
trace_transpose <- function(value) {
  if (kind_of(value) == "transposed") {
    shape <- matrix(0, tape$rows, width_of(value))
    colnames(shape) <- names(value$shape)
    return(traced("paths", value$node, shape, value$is_logical))
  }
  if (kind_of(value) != "paths") {
    return(rearrange(t, list(value)))
  }
  as_path(value, "transposed")
}

#' One path of a matrix of paths
#'
#' @param value Traced value.
#' @param kind String, `"row"` or `"transposed"`.
#' @noRd
as_path <- function(value, kind) {
  need(is.matrix(value$shape))
  shape <- stats::setNames(double(ncol(value$shape)), colnames(value$shape))
  traced(kind, value$node, shape, value$is_logical)
}

#' Trace `%*%`
#'
#' @param x,y Known or traced values.
#' @noRd
trace_product <- function(x, y) {
  is_uniform <- function(value) kind_of(value) %in% c("known", "time")
  kind <- joint_kind(list(x, y))
  if (kind == "transposed") {
    need(is_uniform(x))
    return(trace_transpose(trace_product(trace_transpose(y), as_columns(x))))
  }
  shape <- (shape_of(x) %*% shape_of(y)) * 0
  if (kind == "paths") {
    need(is_uniform(y) && nrow(shape) == tape$rows && width_of(y) == width_of(x) * ncol(shape))
    return(traced(kind, emit("product", c(x$node, node_of(y))), shape))
  }
  node <- if (nrow(shape) == 1 && is_uniform(y)) {
    emit("product", c(node_of(x), node_of(y)))
  } else if (length(shape) == 1 && !is_uniform(x)) {
    fold_columns("+", trace_as("*", trace_as("c", x), trace_as("c", y)))$node
  } else {
    need(ncol(shape) == 1 && is_uniform(x))
    emit("product", c(node_of(y), node_of(as_columns(x))))
  }
  traced(kind, node, shape)
}

#' The transpose of the left side of a matrix product, where a vector is a row
#'
#' @param value Known or traced value.
#' @noRd
as_columns <- function(value) {
  if (is.matrix(shape_of(value))) trace_as("t", value) else value
}

#' Trace `x[cbind(seq_len(nrow(x)), max.col(x))]`, or the same with `max.col(-x)`
#'
#' @param x Traced matrix of paths.
#' @param cell Traced value of that kind.
#' @noRd
trace_best <- function(x, cell) {
  need(is.matrix(x$shape))
  if (cell$node == x$node) {
    return(fold_columns("pmax", x))
  }
  ranked <- node_at(cell$node)
  need(ranked$operation == "*" && ranked$operands[1] == x$node)
  need(identical(node_at(ranked$operands[2])[c("kind", "data")], list(
    kind = "constant", data = -1
  )))
  fold_columns("pmin", x)
}

#' The columns of a matrix of paths
#'
#' @param value Traced value.
#' @return List of traced vectors.
#' @noRd
split_columns <- function(value) {
  need(kind_of(value) == "paths" && is.matrix(value$shape))
  spend("calls", ncol(value$shape))
  columns <- lapply(seq_len(ncol(value$shape)), function(j) {
    traced("paths", emit("pick", value$node, j - 1), double(tape$rows), value$is_logical)
  })
  stats::setNames(columns, colnames(value$shape))
}

#' Trace `sweep()`
#'
#' @param x,stats Known or traced values.
#' @param margin Number.
#' @param fun Function from `tracing()`.
#' @noRd
trace_sweep <- function(x, margin, stats, fun) {
  need(is.matrix(shape_of(x)) && is_plain(margin) && margin %in% 1:2)
  need(length(shape_of(stats)) %in% c(1, dim(shape_of(x))[margin]))
  spread <- trace_as("matrix", stats, trace_as("nrow", x), ncol(shape_of(x)), byrow = margin == 2)
  fun(x, spread)
}

#' Trace `outer()` of two vectors
#'
#' @param x,y Known or traced values.
#' @inheritParams trace_sweep
#' @noRd
trace_outer <- function(x, y, fun) {
  need(is.null(dim(shape_of(x))) && is.null(dim(shape_of(y))))
  sizes <- list(trace_as("length", x), trace_as("length", y))
  values <- fun(trace_as("rep", x, times = sizes[[2]]), trace_as("rep", y, each = sizes[[1]]))
  need(length(shape_of(values)) == length(shape_of(x)) * length(shape_of(y)))
  labels <- list(names(shape_of(x)), names(shape_of(y)))
  if (is.null(unlist(labels))) labels <- NULL
  trace_as("matrix", values, sizes[[1]], sizes[[2]], dimnames = labels)
}

# nolint start: object_name_linter. The arguments have R's names.
matrix_rules <- c(
  lapply(
    c(sum = "+", prod = "*", max = "pmax", min = "pmin", all = "&", any = "|"),
    function(operation) {
      function(..., na.rm = FALSE) {
        values <- if (...length() == 1) ..1 else trace_as("c", ...)
        need(isFALSE(na.rm) && kind_of(values) %in% c("time", "row"))
        fold_columns(operation, values)
      }
    }
  ),
  list(
    mean = function(x) {
      need(kind_of(x) %in% c("time", "row"))
      fold_columns("mean", x)
    },
    rowSums = function(x) sum_paths(x, "paths", FALSE),
    rowMeans = function(x) sum_paths(x, "paths", TRUE),
    colSums = function(x) sum_paths(x, "transposed", FALSE),
    colMeans = function(x) sum_paths(x, "transposed", TRUE),
    t = function(x) trace_transpose(x),
    `%*%` = function(x, y) trace_product(x, y),
    `%o%` = function(X, Y) trace_outer(X, Y, function(a, b) trace_as("*", a, b)),
    tcrossprod = function(x, y) {
      need(is.matrix(shape_of(x)) && is.matrix(shape_of(y)))
      trace_product(x, trace_as("t", y))
    },
    max.col = function(m, ties.method = "random") {
      need(kind_of(m) == "paths" && is.matrix(m$shape))
      traced("best", m$node)
    },
    as.data.frame = function(x) split_columns(x),
    asplit = function(x, MARGIN) if (isTRUE(MARGIN == 2)) split_columns(x) else give_up(),
    sweep = function(x, MARGIN, STATS, FUN = "-") trace_sweep(x, MARGIN, STATS, tracing(FUN)),
    outer = function(X, Y, FUN = "*") trace_outer(X, Y, tracing(FUN))
  )
)
# nolint end

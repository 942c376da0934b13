# How functions that only move numbers about treat traced values. R's own function is called on
# arrays of codes, one for each number. If every path's codes stay in its row, they say which
# columns the result takes.

#' Trace a function that moves numbers
#'
#' @param fun Function.
#' @param args List of known or traced values.
#' @param is_data Logical vector: which arguments hold the numbers. The others give sizes or places.
#' @param kind String, that of the result, if it does not follow from the arguments.
#' @noRd
rearrange <- function(fun, args, is_data = seq_along(args) == 1, kind = NULL) {
  is_data <- is_data & !vapply(args, is.null, NA)
  sources <- args[is_data]
  kind <- kind %||% joint_kind(sources)
  need(kind != "transposed")
  for (k in which(!is_data)) {
    if (kind_of(args[[k]]) == "count") {
      need(kind != "row")
      kind <- "paths"
      args[[k]] <- args[[k]]$shape
    }
  }
  need(is_plain(args[!is_data]))
  nodes <- vapply(sources, node_of, 0)
  widths <- vapply(sources, width_of, 0)
  args[is_data] <- Map(code_numbers, sources, cumsum(widths) - widths)
  codes <- do.call(fun, args)
  node <- emit("pick", nodes, picked_columns(codes, kind))
  traced(kind, node, codes * 0, all(vapply(sources, holds_flags, NA)))
}

#' Trace a function that moves the numbers of its first argument, wherever that is given
#'
#' @inheritParams rearrange
#' @noRd
rearrange_first <- function(fun, args) {
  labels <- rlang::names2(args)
  first <- c(which(labels %in% c("x", "data")), which(labels == ""))[1]
  rearrange(fun, args, seq_along(args) == first)
}

#' Trace `rep()`
#'
#' @inheritParams rearrange
#' @noRd
trace_rep <- function(args) {
  is_tiling <- length(args) == 2 && all(names(args) %in% c("", "times")) &&
    kind_of(args[[1]]) %in% c("known", "time") && kind_of(args[[2]]) == "count"
  if (!is_tiling || width_of(args[[1]]) == 1) {
    return(rearrange_first(rep, args))
  }
  count_up(args[[2]])
  traced("tiled", node_of(args[[1]]), double(width_of(args[[1]])), holds_flags(args[[1]]))
}

#' Trace `matrix()`
#'
#' @inheritParams rearrange
#' @noRd
trace_matrix <- function(args) {
  row <- args[[1]]
  if (kind_of(row) != "tiled") {
    return(rearrange_first(matrix, args))
  }
  fill <- function(codes, ...) matrix(rep(codes, tape$rows), ...)
  args[[1]] <- traced("time", row$node, row$shape, row$is_logical)
  rearrange(fill, args, kind = "paths")
}

#' Give each number of a value a code
#'
#' @param value Known or traced value.
#' @param before Count of the columns of earlier values.
#' @return Array like its shape. A number of a path has a positive code, and any other a negative.
#' @noRd
code_numbers <- function(value, before) {
  shape <- shape_of(value)
  places <- seq_along(shape)
  codes <- if (kind_of(value) == "paths") before * tape$rows + places else -(before + places)
  attributes(codes) <- attributes(shape)
  codes
}

#' The columns that rearranged codes stand for
#'
#' @param codes Numeric vector or array.
#' @param kind String, that of the result.
#' @return Numeric vector, counting from 0.
#' @noRd
picked_columns <- function(codes, kind) {
  need(is.numeric(codes) && length(codes) > 0 && !anyNA(codes) && all(codes != 0))
  if (kind != "paths") {
    return(-codes - 1)
  }
  rows <- tape$rows
  need(length(codes) %% rows == 0 && (is.null(dim(codes)) || nrow(codes) == rows))
  first <- codes[seq.int(1, length(codes), rows)]
  is_path <- first > 0
  columns <- is_path * (first - 1) / rows - (!is_path) * (first + 1)
  wanted <- tcrossprod(cbind(1, seq_len(rows) - 1), cbind(first, is_path))
  need(all(columns == trunc(columns)) && all(c(codes) == wanted))
  columns
}

#' Sizes, of which some may grow with the paths
#'
#' @param sizes Numeric vector.
#' @param scales Logical vector.
#' @return A count, or known numbers if none grows.
#' @noRd
as_count <- function(sizes, scales) {
  if (any(scales)) traced("count", shape = sizes, scales = scales) else sizes
}

#' Trace a function that tells of a value's size or names
#'
#' @param fun Function.
#' @param value Traced value.
#' @param is_growing Flag: whether the first number of the answer grows with the paths.
#' @noRd
measure <- function(fun, value, is_growing = FALSE) {
  need(is_traced(value) && value$kind %in% c("paths", "time", "row", "count"))
  answer <- fun(value$shape)
  as_count(answer, is_growing & value$kind == "paths" & seq_along(answer) == 1)
}

#' Trace the numbers from 1 to a count
#'
#' @param count Known or traced value.
#' @noRd
count_up <- function(count) {
  if (is_plain(count)) {
    return(seq_len(count))
  }
  need(kind_of(count) == "count" && identical(as.double(count$shape), as.double(tape$rows)))
  traced("rows")
}

#' Trace `c()`
#'
#' @param ... Known or traced values.
#' @noRd
trace_concatenation <- function(...) {
  values <- list(...)
  if (!"count" %in% vapply(values, kind_of, "")) {
    return(rearrange(c, values, TRUE))
  }
  need(joint_kind(values) == "count" && !"time" %in% vapply(values, kind_of, ""))
  scales <- lapply(values, function(v) if (is_traced(v)) v$scales else logical(length(v)))
  as_count(unlist(lapply(values, shape_of)), unlist(scales))
}

#' Trace `[`
#'
#' @param x Known or traced value.
#' @param ... Its subscripts, with `TRUE` for an empty one, and perhaps `drop`.
#' @noRd
trace_index <- function(x, ...) {
  subscripts <- list(...)
  switch(kind_of(x),
    known = trace_lookup(x, subscripts),
    count = as_count(x$shape[...], x$scales[...]),
    paths = index_paths(x, subscripts),
    rearrange(`[`, list(x, ...))
  )
}

#' Trace `[` on a value of all paths
#'
#' @param x Traced value.
#' @param subscripts List.
#' @noRd
index_paths <- function(x, subscripts) {
  first <- subscripts[[1]]
  if (kind_of(first) == "cell") {
    return(trace_best(x, first))
  }
  need(isTRUE(first) || kind_of(first) %in% c("rows", "path"))
  need(length(subscripts) > 1 || width_of(x) == 1)
  subscripts[[1]] <- TRUE
  picked <- rearrange(`[`, c(list(x), subscripts))
  if (kind_of(first) != "path") {
    return(picked)
  }
  subscripts[[1]] <- 1
  traced("row", picked$node, do.call(`[`, c(list(x$shape), subscripts)), x$is_logical)
}

#' Trace `[<-`
#'
#' @inheritParams trace_index
#' @param value Known or traced value.
#' @noRd
trace_replacement <- function(x, ..., value) {
  subscripts <- list(...)
  if (length(subscripts) == 1 && is_traced(..1) && holds_flags(..1)) {
    need(is_one_number(value) && length(shape_of(x)) == length(..1$shape))
    mask <- trace_formula(~ mask & !is.na(mask), mask = ..1)
    result <- trace_ifelse(mask, value, x)
    result$shape <- shape_of(x)
    return(result)
  }
  if ("paths" %in% c(kind_of(x), kind_of(value))) {
    need(kind_of(x) == "paths" && isTRUE(..1))
  }
  rearrange(`[<-`, list(x, ..., value = value), c(TRUE, logical(length(subscripts)), TRUE))
}

#' Trace `cbind()`
#'
#' @param ... Known or traced values.
#' @noRd
trace_cbind <- function(...) {
  values <- list(...)
  if (identical(unname(vapply(values, kind_of, "")), c("rows", "best"))) {
    return(traced("cell", ..2$node, ..2$shape))
  }
  rearrange(cbind, values, rlang::names2(values) != "deparse.level")
}

#' Trace `diag()` of a vector
#'
#' @param x Traced value that is not of all paths.
#' @param ... Known sizes.
#' @noRd
trace_diagonal <- function(x, ...) {
  need(kind_of(x) != "paths" && (width_of(x) > 1 || ...length() > 0) && is_plain(list(...)))
  fill <- function(entries, zero) {
    codes <- diag(entries, ...)
    replace(codes, codes == 0, zero)
  }
  rearrange(fill, list(x, 0), TRUE)
}

shape_rules <- c(
  sapply(simplify = FALSE, c(
    "array", "rep_len", "rep.int", "drop", "as.matrix", "aperm", "unname", "rev", "dim<-",
    "names<-", "colnames<-", "dimnames<-", "setNames"
  ), function(name) function(...) rearrange_first(get(name, asNamespace("stats")), list(...))),
  sapply(simplify = FALSE, c("as.numeric", "as.double"), function(name) {
    function(x) replace(trace_as("as.vector", x), "is_logical", FALSE)
  }),
  sapply(simplify = FALSE, c("length", "nrow", "NROW", "dim"), function(name) {
    function(x) measure(get(name, baseenv()), x, is_growing = TRUE)
  }),
  sapply(simplify = FALSE, c("ncol", "NCOL", "is.matrix", "colnames", "dimnames"), function(name) {
    function(x) measure(get(name, baseenv()), x)
  }),
  list(
    `[` = function(...) trace_index(...),
    `[[` = function(x, i) {
      if (is.environment(x)) {
        return(take_field(x, i))
      }
      need(kind_of(x) != "paths" && is_one_number(i) || kind_of(i) == "path" || is.character(i))
      picked <- trace_index(x, i)
      need(length(shape_of(picked)) == 1)
      if (kind_of(picked) == "count") picked else trace_as("unname", picked)
    },
    `[<-` = function(...) trace_replacement(...),
    rep = function(...) trace_rep(list(...)),
    matrix = function(...) trace_matrix(list(...)),
    c = function(...) trace_concatenation(...),
    cbind = function(...) trace_cbind(...),
    rbind = function(...) rearrange(rbind, list(...), TRUE),
    diag = function(x, ...) trace_diagonal(x, ...),
    replace = function(x, list, values) trace_replacement(x, list, value = values),
    as.vector = function(x) {
      need(kind_of(x) %in% c("paths", "time", "row"))
      traced(x$kind, x$node, as.vector(x$shape), x$is_logical)
    },
    is.numeric = function(x) measure(is.numeric, x) && !x$is_logical,
    numeric = function(length) trace_as("rep", 0, length),
    double = function(length) trace_as("rep", 0, length),
    seq_len = function(n) count_up(n),
    seq_along = function(x) count_up(trace_as("length", x)),
    `:` = function(from, to) if (isTRUE(from == 1)) count_up(to) else give_up(),
    unlist = function(x) {
      need(!is.object(x) && !any(vapply(x, function(v) is.list(v) && !is_traced(v), NA)))
      do.call(trace_concatenation, x)
    }
  )
)

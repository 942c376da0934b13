# A function is translated by running it once on traced values, which stand for what is not known
# yet. Each operation on them adds a node to the tape; src/function/program.h lists the kinds.
#
# A traced value has a `node`, and a `shape`: an array like the one that R would have if there were
# `tape$rows` paths. Working on shapes with R's own functions gives R's dimensions and names.
# Its `kind` is one of:
#   paths       a row for each path. The node has length(shape) / tape$rows columns
#   time        the same for all paths, and depends on t. The node has length(shape) columns
#   row         one path's values, inside apply(); shaped as a time is
#   transposed  t() of a matrix of paths; shaped as a row is
#   tiled       rep(w, nrow(x)), which only matrix(byrow = TRUE) can use; shaped as w is
#   count       sizes such as dim(x), where `scales` marks those that grow with the paths. No node
#   rows, path  the numbers of all paths, and of the present one in a loop over them. No node
#   best, cell  max.col() of its node, and that beside the rows as an index
# Any other R value is known, and is computed with as usual.

tape <- new.env(parent = emptyenv())

trace_limits <- c(calls = 1e4, depth = 50, passes = 64, columns = 1e7)

#' Trace a callback
#'
#' @inheritParams translate_function
#' @return List of nodes, of which the last is the result; or a string, why there is none.
#' @noRd
trace_callback <- function(callback, dims, changing = NULL) {
  on.exit(rm(list = names(tape), envir = tape))
  # Not the 7 of the probes, so that their check exposes what holds for one count of paths alone.
  rows <- setdiff(3:20, c(callback$ambiguous_rows, dims, 7))[1]
  list2env(envir = tape, list(
    nodes = new.env(), n_nodes = 0L, rows = rows, changing = changing,
    calls = 0, depth = 0, passes = 0, columns = 0, call = callback$call, is_in_row = FALSE
  ))
  explain <- function(cause) {
    if (inherits(cause, "treebsde_untranslatable") && nzchar(cause$message)) {
      return(cause$message)
    }
    text <- deparse(tape$call, width.cutoff = 60, nlines = 2)
    paste0(strtrim(trimws(text[1]), 120), if (length(text) > 1 || nchar(text[1]) > 120) " ...")
  }
  tryCatch(error = explain, warning = explain, {
    frame <- list2env(traced_arguments(callback, dims), parent = baseenv())
    frame[[callback$role]] <- callback$fun
    trace_branches(function() result_node(trace_code(callback$call, frame), callback))
    lapply(seq_len(tape$n_nodes), node_at)
  })
}

#' End a trace, so that the function runs in R
#'
#' @param reason String. By default the call being traced is the reason.
#' @noRd
give_up <- function(reason = "") {
  stop(errorCondition(reason, class = "treebsde_untranslatable"))
}

#' Give up unless something holds
#'
#' @param holds Flag.
#' @noRd
need <- function(holds) {
  if (!holds) give_up()
}

#' Count towards one of `trace_limits`
#'
#' @param what String.
#' @param amount Number.
#' @noRd
spend <- function(what, amount = 1) {
  tape[[what]] <- tape[[what]] + amount
  if (tape[[what]] > trace_limits[[what]]) {
    give_up(switch(what,
      depth = "its calls are nested too deep",
      passes = "it has too many branches",
      "it is too large"
    ))
  }
}

#' Add a node to the tape
#'
#' @param kind,operation Strings.
#' @param operands Numeric vector of earlier nodes.
#' @param data Numeric vector.
#' @return Number, the node.
#' @noRd
emit <- function(kind, operands = NULL, data = NULL, operation = "") {
  spend("columns", length(data))
  node <- list(
    kind = kind, operation = operation, operands = as.double(operands), data = as.double(data)
  )
  # A list in the tape would be copied for each node.
  tape$n_nodes <- tape$n_nodes + 1L
  assign(as.character(tape$n_nodes), node, envir = tape$nodes)
  tape$n_nodes
}

#' A node of the tape
#'
#' @param position Number from `emit()`.
#' @return List.
#' @noRd
node_at <- function(position) {
  tape$nodes[[as.character(as.integer(position))]]
}

#' Make a traced value
#'
#' @param kind String.
#' @param node Number or `NULL`.
#' @param shape Numeric vector or array.
#' @param is_logical Flag.
#' @param scales Logical vector, for a count.
#' @noRd
traced <- function(kind, node = NULL, shape = 0, is_logical = FALSE, scales = NULL) {
  value <- list(kind = kind, node = node, shape = shape, is_logical = is_logical, scales = scales)
  spend("columns", length(shape) / if (kind == "paths") tape$rows else 1)
  class(value) <- "treebsde_traced"
  value
}

#' What a value, known or traced, is like
#'
#' @param value Any object.
#' @noRd
is_traced <- function(value) inherits(value, "treebsde_traced")

#' @rdname is_traced
#' @noRd
kind_of <- function(value) if (is_traced(value)) .subset2(value, "kind") else "known"

#' @rdname is_traced
#' @noRd
shape_of <- function(value) if (is_traced(value)) .subset2(value, "shape") else value

#' @rdname is_traced
#' @noRd
width_of <- function(value) {
  length(shape_of(value)) / if (kind_of(value) == "paths") tape$rows else 1
}

#' @rdname is_traced
#' @noRd
holds_flags <- function(value) if (is_traced(value)) value$is_logical else is.logical(value)

#' @rdname is_traced
#' @noRd
holds_numbers <- function(value) {
  if (is_traced(value)) {
    return(value$kind %in% c("paths", "time", "row", "transposed"))
  }
  (is.numeric(value) || is.logical(value)) && !is.object(value) && length(value) > 0
}

#' @rdname is_traced
#' @noRd
is_plain <- function(value) {
  if (is.object(value) && !identical(class(value), "data.frame")) {
    return(FALSE)
  }
  if (is.list(value)) all(vapply(value, is_plain, NA)) else is.atomic(value) || is.null(value)
}

#' The node of a value that holds numbers
#'
#' @inheritParams is_traced
#' @noRd
node_of <- function(value) {
  need(holds_numbers(value))
  if (is_traced(value)) value$node else emit("constant", data = value)
}

#' The kind of what is made from some values
#'
#' @param values List, with at least one traced value.
#' @return String.
#' @noRd
joint_kind <- function(values) {
  kinds <- vapply(values, kind_of, "")
  kinds <- kinds[kinds != "known" & kinds != "time"]
  need(all(kinds == kinds[1]))
  if (length(kinds) == 0) "time" else kinds[[1]]
}

#' The arguments of a callback as traced values
#'
#' @inheritParams translate_function
#' @return List of `t`, `x`, `y`, `z`, `u` and `e`, which the core passes in the place of `z`.
#' @noRd
traced_arguments <- function(callback, dims) {
  input <- function(name, sizes, names = NULL) {
    shape <- if (is.null(sizes)) double(tape$rows) else array(0, c(tape$rows, sizes), names)
    traced("paths", emit(name, data = prod(sizes)), shape)
  }
  m <- if (dims[["m"]] > 1) dims[["m"]]
  list(
    t = traced("time", emit("t")), x = input("x", dims[["n"]], callback$dimnames),
    y = input("y", m), z = input("z", c(m, dims[["d"]])), u = input("u", m),
    e = input("z", callback[["n_marks"]])
  )
}

#' The node of a callback's result, with the columns that the core expects
#'
#' @param value What the callback returned, known or traced.
#' @param callback List from `new_callback()`.
#' @noRd
result_node <- function(value, callback) {
  if (!is_traced(value)) {
    need(is_plain(value))
    values <- shape_result(callback, value, tape$rows)
    need(length(values) == prod(callback$shape))
    return(emit("constant", data = values))
  }
  need(value$kind %in% c("paths", "time"))
  shaped <- rearrange(function(codes) shape_result(callback, codes, tape$rows), list(value))
  need(width_of(shaped) == prod(callback$shape))
  shaped$node
}

#' Trace every way through a function's `if`s, and join the results
#'
#' @param run Function of nothing that traces once and returns a node.
#' @param choices Logical vector, the ways to take at the first tests. Later ones take `TRUE`.
#' @return Number, the node of the result.
#' @noRd
trace_branches <- function(run, choices = logical()) {
  spend("passes")
  tape$choices <- choices
  tape$tests <- NULL
  result <- run()
  tests <- tape$tests
  for (k in rev(which(seq_along(tests) > length(choices)))) {
    other <- trace_branches(run, c(choices, rep(TRUE, k - 1 - length(choices)), FALSE))
    result <- emit("select", c(tests[k], result, other))
  }
  result
}

#' The way that this pass takes at a test
#'
#' @param test Traced value of length 1.
#' @return Flag.
#' @noRd
choose_branch <- function(test) {
  if (!test$node %in% tape$tests) tape$tests <- c(tape$tests, test$node)
  !isFALSE(tape$choices[match(test$node, tape$tests)])
}

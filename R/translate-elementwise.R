# How functions that work number by number treat traced values. A rule has the arguments of its
# function, less those that it cannot honour: a call that gives one of those fails, and runs in R.

#' Trace an operation on each element
#'
#' @param operation String, from the table in src/function/program_operations.cpp.
#' @param ... One or two known or traced values, of which one is traced.
#' @param is_logical Flag: whether the result is.
#' @noRd
elementwise <- function(operation, ..., is_logical = FALSE) {
  values <- list(...)
  kind <- joint_kind(values)
  nodes <- recycled_nodes(values, kind)
  shape <- if (length(values) == 1) shape_of(..1) else shape_of(..1) + shape_of(..2)
  traced(kind, emit("elementwise", nodes, operation = operation), shape, is_logical)
}

#' The nodes of operands, if R recycles them as the core does: column by column
#'
#' @param values List of known or traced values.
#' @param kind String from `joint_kind()`.
#' @return Numeric vector.
#' @noRd
recycled_nodes <- function(values, kind) {
  widest <- function() max(vapply(Filter(function(v) kind_of(v) == kind, values), width_of, 0))
  vapply(values, function(value) {
    if (kind == "transposed") {
      need(is.null(dim(shape_of(value))) && widest() %% width_of(value) == 0)
      need(kind_of(value) != kind || width_of(value) == widest())
    } else if (kind == "paths" && kind_of(value) != kind && width_of(value) != 1) {
      # A vector would run down the paths, which is harmless only if its numbers are all the same.
      need(is_plain(value) && is.null(dim(value)) && all(value == value[1]))
      need(widest() %% length(value) == 0)
      value <- value[1]
    }
    node_of(value)
  }, 0)
}

#' Trace `pmax()` or `pmin()`
#'
#' @param operation String.
#' @param values List of known or traced values.
#' @param skips_na Flag.
#' @noRd
trace_extreme <- function(operation, values, skips_na) {
  need(isFALSE(skips_na))
  kind <- joint_kind(values)
  # These take their dimensions from the first argument alone.
  need(kind != "transposed" || kind_of(values[[1]]) == kind)
  join <- function(a, b) emit("elementwise", c(a, b), operation = operation)
  shape <- do.call(pmax, unname(lapply(values, shape_of)))
  traced(kind, Reduce(join, recycled_nodes(values, kind)), shape)
}

#' Trace `ifelse()`
#'
#' @param test,yes,no Known or traced values.
#' @noRd
trace_ifelse <- function(test, yes, no) {
  values <- list(test, yes, no)
  kind <- joint_kind(values)
  # The result is shaped like the test, however long the others are.
  need(kind %in% c("time", "row") || kind_of(test) == kind)
  need(length(shape_of(test)) >= max(length(shape_of(yes)), length(shape_of(no))))
  node <- emit("select", recycled_nodes(values, kind))
  traced(kind, node, shape_of(test) * 0, holds_flags(yes) && holds_flags(no))
}

#' Trace `^`, with small whole powers as products
#'
#' @param e1,e2 Known or traced values.
#' @noRd
trace_power <- function(e1, e2) {
  is_simple <- is.numeric(e2) && length(e2) == 1 && is.null(attributes(e2))
  if (!is_simple || !e2 %in% c(0.5, 1:8)) {
    return(elementwise("^", e1, e2))
  }
  if (e2 <= 1) {
    return(if (e2 == 1) elementwise("*", e1, 1) else elementwise("sqrt", e1))
  }
  half <- if (e2 < 4) e1 else trace_power(e1, e2 %/% 2)
  square <- elementwise("*", half, half)
  if (e2 %% 2 == 0) square else elementwise("*", square, e1)
}

#' Trace `*`, which also scales a count of paths
#'
#' @inheritParams trace_power
#' @noRd
trace_times <- function(e1, e2) {
  if (kind_of(e2) == "count" && !is_traced(e1)) {
    return(trace_times(e2, e1))
  }
  if (kind_of(e1) != "count") {
    return(elementwise("*", e1, e2))
  }
  need(rlang::is_scalar_integerish(e2))
  traced("count", shape = e1$shape * e2, scales = e1$scales)
}

#' Standardise the argument of a distribution
#'
#' @param value,location,scale Known or traced values.
#' @return The standardised value. It is NaN for a negative scale.
#' @noRd
standardise <- function(value, location, scale) {
  if (!identical(location, 0)) value <- trace_as("-", value, location)
  if (identical(scale, 1)) {
    return(value)
  }
  if (is_traced(scale)) scale <- trace_ifelse(trace_as("<", scale, 0), NaN, scale)
  need(is_traced(scale) || all(scale > 0))
  trace_as("/", value, scale)
}

#' Trace arithmetic that is written here rather than by the user
#'
#' @param code One-sided formula.
#' @param ... Its variables, known or traced.
#' @noRd
trace_formula <- function(code, ...) {
  call <- tape$call
  value <- trace_in_frame(code[[2]], list2env(list(...), parent = baseenv()))
  tape$call <- call
  value
}

# nolint start: object_name_linter. The arguments have R's names.
elementwise_rules <- c(
  sapply(simplify = FALSE, c(
    "abs", "sign", "sqrt", "exp", "expm1", "log1p", "log2", "log10", "sin", "cos", "tan", "asin",
    "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "floor", "ceiling", "trunc",
    "round"
  ), function(name) function(x) elementwise(name, x)),
  sapply(simplify = FALSE, c("is.na", "is.finite", "is.infinite"), function(name) {
    function(x) elementwise(name, x, is_logical = TRUE)
  }),
  sapply(simplify = FALSE, c("/", "%%", "%/%"), function(name) {
    function(e1, e2) elementwise(name, e1, e2)
  }),
  sapply(simplify = FALSE, c("<", "<=", "==", "&", "|"), function(name) {
    function(e1, e2) elementwise(name, e1, e2, is_logical = TRUE)
  }),
  sapply(simplify = FALSE, c("pmax", "pmin"), function(name) {
    function(..., na.rm = FALSE) trace_extreme(name, list(...), na.rm)
  }),
  list(
    `+` = function(e1, e2 = 0) elementwise("+", e1, e2),
    `-` = function(e1, e2) {
      if (!missing(e2)) {
        return(elementwise("-", e1, e2))
      }
      # Whole numbers have no negative zero.
      if (holds_flags(e1)) elementwise("-", 0, e1) else elementwise("*", e1, -1)
    },
    `*` = function(e1, e2) trace_times(e1, e2),
    `^` = function(e1, e2) trace_power(e1, e2),
    `>` = function(e1, e2) swapped_comparison("<", e1, e2),
    `>=` = function(e1, e2) swapped_comparison("<=", e1, e2),
    `!=` = function(e1, e2) trace_as("!", trace_as("==", e1, e2)),
    `!` = function(x) elementwise("==", x, 0, is_logical = TRUE),
    xor = function(x, y) trace_formula(~ (x | y) & !(x & y), x = x, y = y),
    atan2 = function(y, x) elementwise("atan2", y, x),
    pmax.int = function(...) trace_as("as.vector", trace_as("pmax", ...)),
    pmin.int = function(...) trace_as("as.vector", trace_as("pmin", ...)),
    ifelse = function(test, yes, no) trace_ifelse(test, yes, no),
    as.integer = function(x) {
      x <- trace_as("as.double", x)
      trace_formula(~ ifelse(abs(x) < 2^31, trunc(x) + 0, NaN), x = x)
    },
    as.logical = function(x) trace_as("!=", trace_as("as.vector", x), 0),
    isTRUE = function(x) {
      need(is_one_number(x) && holds_flags(x))
      trace_formula(~ x & !is.na(x), x = x)
    },
    log = function(x, base) {
      if (missing(base)) {
        return(elementwise("log", x))
      }
      if (identical(base, 2) || identical(base, 10)) {
        return(elementwise(paste0("log", base), x))
      }
      trace_formula(~ log(x) / log(base), x = x, base = base)
    },
    pnorm = function(q, mean = 0, sd = 1, lower.tail = TRUE) {
      u <- standardise(q, mean, sd)
      elementwise("pnorm", if (lower.tail) u else trace_as("-", u))
    },
    dnorm = function(x, mean = 0, sd = 1) {
      trace_formula(~ exp(-u^2 / 2) / (s * sqrt(2 * pi)), u = standardise(x, mean, sd), s = sd)
    },
    plogis = function(q, location = 0, scale = 1) {
      trace_formula(~ 1 / (1 + exp(-u)), u = standardise(q, location, scale))
    },
    dlogis = function(x, location = 0, scale = 1) {
      trace_formula(~ 0.25 / (s * cosh(u / 2)^2), u = standardise(x, location, scale), s = scale)
    },
    qlogis = function(p) trace_formula(~ log(p / (1 - p)), p = p),
    findInterval = function(x, vec, rightmost.closed = FALSE, all.inside = FALSE,
                            left.open = FALSE) {
      trace_interval(x, vec, rightmost.closed, all.inside, left.open)
    },
    approx = function(x, y = NULL, xout, ...) {
      need(is_plain(list(x, y, ...)))
      list(x = xout, y = curve_rule(stats::approxfun(x, y, ...))(xout))
    }
  )
)
# nolint end

#' Trace `>` or `>=`
#'
#' @param operation String, the comparison the other way round.
#' @inheritParams trace_power
#' @noRd
swapped_comparison <- function(operation, e1, e2) {
  result <- elementwise(operation, e2, e1, is_logical = TRUE)
  result$shape <- shape_of(e1) + shape_of(e2)
  result
}

# The calls whose arguments are not simply evaluated. Each takes the call and a frame of the trace.

special_forms <- list(
  `(` = function(code, env) trace_code(code[[2]], env),
  `{` = function(code, env) {
    value <- NULL
    for (line in as.list(code)[-1]) value <- trace_code(line, env)
    value
  },
  `<-` = function(code, env) trace_assignment(code[[2]], trace_code(code[[3]], env), env),
  `=` = function(code, env) trace_assignment(code[[2]], trace_code(code[[3]], env), env),
  `if` = function(code, env) trace_if(code, env),
  `&&` = function(code, env) trace_short_circuit(code, env, "&", FALSE),
  `||` = function(code, env) trace_short_circuit(code, env, "|", TRUE),
  `for` = function(code, env) {
    for (item in elements_of(trace_code(code[[3]], env))) {
      spend("calls")
      assign(as.character(code[[2]]), item, env)
      trace_code(code[[4]], env)
    }
  },
  `function` = function(code, env) eval(code, env),
  `::` = function(code, env) eval(code, baseenv()),
  `$` = function(code, env) take_field(trace_code(code[[2]], env), as.character(code[[3]])),
  return = function(code, env) {
    attr(env, "treebsde_exit")(if (length(code) > 1) trace_code(code[[2]], env))
  },
  switch = function(code, env) {
    key <- trace_code(code[[2]], env)
    need(is_plain(key))
    cases <- as.list(code)[-(1:2)]
    is_given <- !vapply(cases, identical, NA, rlang::missing_arg())
    cases[is_given] <- which(is_given)
    chosen <- do.call(switch, c(list(key), cases))
    if (!is.null(chosen)) trace_code(code[[chosen + 2]], env)
  },
  with = function(code, env) {
    code <- match.call(function(data, expr) NULL, code)
    data <- trace_code(code$data, env)
    need(is.list(data) && (!is.object(data) || is_plain(data)))
    trace_in_frame(code$expr, list2env(data[nzchar(names(data))], parent = env))
  },
  suppressWarnings = function(code, env) trace_code(code[[2]], env),
  stopifnot = function(code, env) {
    for (test in as.list(code)[-1]) need(isTRUE(trace_code(test, env)))
  }
)

#' Trace an assignment to a local variable, or to a part of one
#'
#' @param target Expression, the left side.
#' @param value Known or traced value.
#' @param env Environment, a frame of the trace.
#' @return `value`.
#' @noRd
trace_assignment <- function(target, value, env) {
  need(!is.language(value))
  if (!is.call(target)) {
    return(assign(as.character(target), value, env))
  }
  setter <- as.list(target)
  if (identical(setter[[1]], quote(`$`))) {
    setter <- list(quote(`[[`), setter[[2]], as.character(setter[[3]]))
  }
  setter[[1]] <- as.name(paste0(as.character(setter[[1]]), "<-"))
  trace_assignment(target[[2]], trace_code(as.call(c(setter, list(value = value))), env), env)
  value
}

#' Trace an `if`
#'
#' Branches that only give values of one shape are both traced. Otherwise each gets its own pass.
#'
#' @inheritParams trace_code
#' @noRd
trace_if <- function(code, env) {
  test <- trace_code(code[[2]], env)
  branch <- function(holds) {
    if (holds) trace_code(code[[3]], env) else if (length(code) > 3) trace_code(code[[4]], env)
  }
  if (is_plain(test)) {
    return(branch(test))
  }
  need(is_one_number(test))
  if (has_effects(code)) {
    return(branch(choose_branch(test)))
  }
  yes <- branch(TRUE)
  no <- branch(FALSE)
  if (!are_alike(yes, no)) {
    return(if (choose_branch(test)) yes else no)
  }
  node <- emit("select", c(test$node, node_of(yes), node_of(no)))
  traced(joint_kind(list(test, yes, no)), node, shape_of(yes), holds_flags(yes))
}

#' Whether code may set a variable or leave its function
#'
#' @param code Call.
#' @noRd
has_effects <- function(code) {
  any(c("<-", "=", "for", "return") %in% all.names(code))
}

#' Whether a value is one number in R's eyes, as `if` needs
#'
#' @param value Known or traced value.
#' @noRd
is_one_number <- function(value) {
  kind_of(value) %in% c("known", "time", "row") && holds_numbers(value) && width_of(value) == 1
}

#' Whether one traced value can stand for either of two values
#'
#' @param a,b Known or traced values.
#' @noRd
are_alike <- function(a, b) {
  looks <- function(value) {
    is_block <- kind_of(value) == c("paths", "transposed")
    list(is_block, holds_flags(value), length(shape_of(value)), attributes(shape_of(value)))
  }
  holds_numbers(a) && holds_numbers(b) && identical(looks(a), looks(b))
}

#' Trace `&&` or `||`
#'
#' @inheritParams trace_code
#' @param operation String, `"&"` or `"|"`.
#' @param decisive Flag, the left value with which the right is not evaluated.
#' @noRd
trace_short_circuit <- function(code, env, operation, decisive) {
  left <- trace_code(code[[2]], env)
  need(is_one_number(left))
  if (is_traced(left)) {
    need(!has_effects(code))
  } else if (identical(as.logical(left), decisive)) {
    return(decisive)
  }
  right <- trace_code(code[[3]], env)
  need(is_one_number(right))
  trace_as("as.vector", trace_as(operation, left, right))
}

#' Trace `$`
#'
#' @param owner List or environment.
#' @param name String.
#' @noRd
take_field <- function(owner, name) {
  # A class with no method of its own, such as a process or a fit, is read as a list.
  for (class in oldClass(owner)) need(is.null(utils::getS3method("$", class, optional = TRUE)))
  need(!is_traced(owner) && !isS4(owner))
  if (is.environment(owner)) {
    return(if (exists(name, owner, inherits = FALSE)) find_variable(name, owner))
  }
  need(is.list(owner) || is.null(owner))
  owner[[name, exact = FALSE]]
}

#' The elements that a loop goes through
#'
#' @param values Known vector or list, or a traced vector that is not of all paths.
#' @return List.
#' @noRd
elements_of <- function(values) {
  if (!is_traced(values)) {
    need(is_plain(values) || (is.list(values) && !is.object(values)))
    return(as.list(values))
  }
  need(values$kind %in% c("time", "row"))
  items <- lapply(seq_along(values$shape), function(k) trace_as("[[", values, k))
  stats::setNames(items, names(values$shape))
}

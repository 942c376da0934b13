# Runs R code on known and traced values. Frames are real environments, so that R itself matches
# arguments, delays them and finds variables. Only code that is known to be pure is really called.

#' Trace an expression
#'
#' @param code Any expression.
#' @param env Environment, a frame of the trace.
#' @return Its value, known or traced.
#' @noRd
trace_code <- function(code, env) {
  if (is.symbol(code)) {
    return(find_variable(as.character(code), env))
  }
  if (!is.call(code)) {
    return(code)
  }
  spend("depth")
  on.exit(tape$depth <- tape$depth - 1)
  outer_call <- tape$call
  chain <- operator_chain(code, env)
  for (k in rev(seq_along(chain))) {
    spend("calls")
    code <- chain[[k]]
    # A call inside a package would mean nothing to the user.
    if (!isNamespace(parent.env(env))) tape$call <- code
    if (k < length(chain)) code[2] <- list(value)
    head <- code[[1]]
    hint <- if (is.symbol(head)) as.character(head) else ""
    fun <- if (is.symbol(head)) get(hint, env, mode = "function") else trace_code(head, env)
    value <- trace_call(fun, builtin_name(fun, hint), code, env)
  }
  tape$call <- outer_call
  value
}

#' A call, and the operators to its left that it waits for
#'
#' R nests `a + b + c` to the left. Tracing it in a loop keeps a long sum from counting as deep.
#'
#' @inheritParams trace_call
#' @return List of calls, each the first argument of the one before.
#' @noRd
operator_chain <- function(code, env) {
  is_operator <- function(code) {
    name <- if (is.call(code) && length(code) == 3 && is.symbol(code[[1]])) as.character(code[[1]])
    isTRUE(name %in% c("+", "-", "*", "/", "&", "|")) &&
      identical(get(name, env, mode = "function"), baseenv()[[name]])
  }
  chain <- list(code)
  while (is_operator(code) && is_operator(code[[2]])) {
    code <- code[[2]]
    chain[length(chain) + 1] <- list(code)
  }
  chain
}


#' Trace a call whose function has been found
#'
#' @param fun Function.
#' @param name String from `builtin_name()`.
#' @inheritParams trace_code
#' @noRd
trace_call <- function(fun, name, code, env) {
  if (name == "") {
    return(enter_function(fun, delay_arguments(code, env), env))
  }
  form <- special_forms[[name]]
  if (!is.null(form)) {
    return(form(code, env))
  }
  need(name %in% pure_functions || !is.null(find_rule(name)))
  if (name == "cbind" || name == "rbind") code <- name_after_symbols(code)
  args <- eval(as.call(c(list, delay_arguments(code, env, name %in% c("[", "[<-")))), env)
  tape$env <- env
  apply_builtin(name, args, fun)
}

#' The value of a variable
#'
#' @param name String.
#' @inheritParams trace_code
#' @noRd
find_variable <- function(name, env) {
  while (!exists(name, env, inherits = FALSE)) env <- parent.env(env)
  is_changing <- name %in% tape$changing && is.null(attr(env, "treebsde_exit"))
  if (is_changing || bindingIsActive(name, env)) give_up(paste(name, "may change"))
  env[[name]] %||% get(name, env)
}

#' The name of a function of base R or stats
#'
#' @param fun Function.
#' @param hint String, the name that it was called by.
#' @return String, empty for any other function.
#' @noRd
builtin_name <- function(fun, hint = "") {
  need(is.function(fun))
  home <- if (is.primitive(fun)) .BaseNamespaceEnv else environment(fun)
  if (!identical(home, .BaseNamespaceEnv) && !identical(home, asNamespace("stats"))) {
    return("")
  }
  if (nzchar(hint) && identical(fun, home[[hint]])) {
    return(hint)
  }
  for (name in c(pure_functions, names(c(matrix_rules, loop_rules, special_forms)))) {
    if (identical(fun, home[[name]])) {
      return(name)
    }
  }
  give_up()
}

#' The arguments of a call, each as code that traces it
#'
#' @inheritParams trace_code
#' @param is_index Flag: whether an empty argument means all.
#' @return List of expressions.
#' @noRd
delay_arguments <- function(code, env, is_index = FALSE) {
  lapply(as.list(code)[-1], function(arg) {
    if (identical(arg, rlang::missing_arg())) {
      need(is_index)
      return(TRUE)
    }
    is_ready <- !is.language(arg) || identical(arg, quote(...))
    if (is_ready) arg else as.call(list(trace_code, as.call(list(quote, arg)), env))
  })
}

#' Name the arguments that are plain variables, as `cbind()` does
#'
#' @param code Call.
#' @noRd
name_after_symbols <- function(code) {
  if ("deparse.level" %in% names(code)) {
    return(code)
  }
  labels <- vapply(code, function(arg) if (is.symbol(arg)) as.character(arg) else "", "")
  labels[labels == "..." | seq_along(labels) == 1] <- ""
  names(code) <- ifelse(nzchar(rlang::names2(code)), rlang::names2(code), labels)
  code
}

#' Trace the body of a user's function
#'
#' @param fun Closure.
#' @param args List of expressions that give the arguments' values.
#' @param env Environment in which those are evaluated.
#' @noRd
enter_function <- function(fun, args, env) {
  curve <- curve_rule(fun)
  if (!is.null(curve)) {
    return(eval(as.call(c(curve, args)), env))
  }
  need(!inherits(fun, "fbsde_block") && !isS4(fun) && !isdebugged(fun))
  here <- as.call(list(environment))
  parameters <- lapply(formals(fun), function(default) {
    is_ready <- identical(default, rlang::missing_arg()) || !is.language(default)
    if (is_ready) default else as.call(list(trace_code, as.call(list(quote, default)), here))
  })
  open_frame <- as.function(c(parameters, here), environment(fun))
  trace_in_frame(body(fun), eval(as.call(c(open_frame, args)), env))
}

#' Trace code in a new frame, which `return()` leaves
#'
#' @inheritParams trace_code
#' @noRd
trace_in_frame <- function(code, env) {
  force(env)
  callCC(function(exit) {
    attr(env, "treebsde_exit") <- exit
    trace_code(code, env)
  })
}

#' Call any function on values
#'
#' @param fun Function, or its name as `match.fun()` takes it.
#' @return Function that takes and gives known or traced values.
#' @noRd
tracing <- function(fun) {
  hint <- if (is.character(fun)) fun else ""
  env <- tape$env
  if (is.character(fun)) fun <- get(fun, env, mode = "function")
  name <- builtin_name(fun, hint)
  function(...) {
    spend("calls")
    args <- list(...)
    need(!any(vapply(args, is.language, NA)))
    tape$env <- env
    if (name == "") enter_function(fun, args, baseenv()) else apply_builtin(name, args, fun)
  }
}

#' Call a function of base R or stats on values
#'
#' @param name String.
#' @param args List of known or traced values.
#' @param fun The function of that name.
#' @noRd
apply_builtin <- function(name, args, fun = get(name, asNamespace("stats"))) {
  is_known <- is_plain(args) && name %in% pure_functions
  rule <- if (is_known || works_on_list(name, args)) fun else find_rule(name)
  need(!is.null(rule))
  do.call(rule, args, quote = TRUE)
}

#' @rdname apply_builtin
#' @param .name String.
#' @param ... Known or traced values.
#' @noRd
trace_as <- function(.name, ...) {
  apply_builtin(.name, list(...))
}

#' How a function of base R or stats treats traced values
#'
#' @param name String.
#' @return Function or `NULL`.
#' @noRd
find_rule <- function(name) {
  elementwise_rules[[name]] %||% shape_rules[[name]] %||% matrix_rules[[name]] %||%
    loop_rules[[name]]
}

#' Whether a call only makes a list, or moves the elements of one
#'
#' @inheritParams apply_builtin
#' @noRd
works_on_list <- function(name, args) {
  is_list <- function(value) is.list(value) && !is.object(value)
  switch(name,
    list = ,
    is.null = ,
    is.function = ,
    identity = ,
    force = ,
    invisible = TRUE,
    c = any(vapply(args, is_list, NA)) && !any(vapply(args, is.object, NA)),
    length = ,
    names = ,
    seq_along = ,
    rev = ,
    unname = ,
    as.list = ,
    `[` = ,
    `[[` = is_list(args[[1]]) && is_plain(args[-1]),
    `[[<-` = is_list(args[[1]]) && is_plain(args[[2]]),
    FALSE
  )
}

# Functions that are called as they are when all their arguments are known.
pure_functions <- c(
  "+", "-", "*", "/", "^", "%%", "%/%", "%*%", "%o%", "%in%", ":", "<", "<=", ">", ">=", "==", "!=",
  "!", "&", "|", "xor", "[", "[[", "[<-", "[[<-", "abs", "sign", "sqrt", "exp", "expm1", "log",
  "log1p", "log2", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh",
  "tanh", "asinh", "acosh", "atanh", "sinpi", "cospi", "floor", "ceiling", "trunc", "round",
  "signif", "gamma", "lgamma", "beta", "choose", "factorial", "pnorm", "dnorm", "qnorm", "plogis",
  "dlogis", "qlogis", "plnorm", "dpois", "dbinom", "pmax", "pmin", "pmax.int", "pmin.int", "ifelse",
  "max", "min", "sum", "prod", "mean", "median", "var", "sd", "range", "any", "all", "cumsum",
  "cumprod", "diff", "sort", "order", "rev", "unique", "which", "which.max", "which.min", "match",
  "setdiff", "findInterval", "c", "list", "unlist", "cbind", "rbind", "matrix", "array", "diag",
  "diag<-", "t", "aperm", "drop", "rep", "rep_len", "rep.int", "replace", "seq", "seq.int",
  "seq_len", "seq_along", "numeric", "double", "integer", "logical", "vector", "length", "nrow",
  "ncol", "NROW", "NCOL", "dim", "dim<-", "names", "names<-", "colnames", "colnames<-", "rownames",
  "dimnames", "dimnames<-", "setNames", "unname", "as.numeric", "as.double", "as.integer",
  "as.logical", "as.vector", "as.matrix", "as.list", "is.na", "is.finite", "is.infinite", "is.null",
  "is.numeric", "is.matrix", "is.function", "isTRUE", "isFALSE", "identical", "identity", "force",
  "invisible", "rowSums", "rowMeans", "colSums", "colMeans", "crossprod", "tcrossprod", "chol",
  "solve", "det", "upper.tri", "lower.tri", "row", "col", "paste", "paste0", "approx", "approxfun",
  "stepfun", "splinefun"
)

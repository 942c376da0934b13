# A program holds the values that variables had when the solve began. So a function stays in R if it
# reads a variable that any of the problem's R code can set.

#' The names of the variables that a problem's R functions, or their helpers, can set outside
#'
#' @param problem A valid problem.
#' @param functions List of its R functions, but for the curves and the coupled ones of its process.
#' @return Character vector or `NULL`.
#' @noRd
changing_variables <- function(problem,
                               functions = lapply(problem_callbacks(problem), `[[`, "fun")) {
  seen <- new.env()
  visit <- function(value, depth = 0) {
    if (!is_own_code(value) || depth > 20 || !is.null(seen[[rlang::obj_address(value)]])) {
      return(NULL)
    }
    assign(rlang::obj_address(value), value, seen)
    if (!is.function(value)) {
      parts <- if (is.list(value)) value else values_of(ls(value), value)
      return(unlist(lapply(unname(parts), visit, depth + 1)))
    }
    code <- as.call(c(quote(list), formals(value), body(value)))
    names <- unique(all.names(code))
    used <- values_of(setdiff(names, names(formals(value))), environment(value))
    shared <- names(Filter(is.environment, used))
    can_assign <- length(shared) > 0 || any(c("<<-", "assign") %in% names)
    c(if (can_assign) assigned_outside(code, shared), unlist(lapply(unname(used), visit)))
  }
  of_process <- Filter(is.function, unclass(problem$forward))
  unique(unlist(lapply(unname(c(functions, of_process)), visit)))
}

#' Whether a value is, or may hold, a function that no package defines
#'
#' @param value Any object.
#' @noRd
is_own_code <- function(value) {
  if (is.function(value)) {
    return(is_callback(value) && !is.primitive(value) && !isNamespace(environment(value)))
  }
  if (is.environment(value)) !nzchar(environmentName(value)) else rlang::is_bare_list(value)
}

#' The values of variables, without those that are missing or would run code
#'
#' @param names Character vector.
#' @param env Environment from which they are looked up.
#' @return Named list.
#' @noRd
values_of <- function(names, env) {
  lapply(rlang::set_names(names), function(name) {
    if (exists(name, env) && !bindingIsActive(name, home_of(name, env))) {
      tryCatch(get(name, env), error = function(cause) NULL)
    }
  })
}

#' The environment that holds a variable
#'
#' @param name String.
#' @inheritParams values_of
#' @noRd
home_of <- function(name, env) {
  while (!exists(name, env, inherits = FALSE)) env <- parent.env(env)
  env
}

#' The variables that code sets with `<<-`, with `assign()`, or in an environment
#'
#' @param code Any expression.
#' @param shared Character vector, the variables that hold environments.
#' @return Character vector or `NULL`.
#' @noRd
assigned_outside <- function(code, shared = NULL) {
  if (!is.call(code)) {
    return(NULL)
  }
  head <- if (is.symbol(code[[1]]) && length(code) > 2) as.character(code[[1]]) else ""
  is_in_shared <- head %in% c("<-", "=") && is.call(code[[2]]) &&
    any(all.vars(code[[2]])[1] %in% shared)
  target <- if (head %in% c("<<-", "assign") || is_in_shared) names_in_target(code[[2]])
  c(target, unlist(lapply(code, assigned_outside, shared), use.names = FALSE))
}

#' The variable on the left of an assignment, and the fields of it that are named
#'
#' @param target Symbol, string or call.
#' @return Character vector.
#' @noRd
names_in_target <- function(target) {
  if (!is.call(target) || length(target) < 2) {
    return(if (is.symbol(target) || is.character(target)) as.character(target))
  }
  is_field <- length(target) == 3 &&
    (identical(target[[1]], quote(`$`)) || is.character(target[[3]]))
  c(names_in_target(target[[2]]), if (is_field) as.character(target[[3]]))
}

# What a worker needs from this session. A closure takes its own environments with it, but not the
# global one, and the future package does not look inside lists, where a problem keeps its
# callbacks.

#' Find what the functions inside an object need from the session
#'
#' @param object Any object.
#' @return List of `globals` and `options` (named lists), and `packages` (character vector, in the
#'   order in which to attach them).
#' @noRd
find_needs <- function(object) {
  found <- list2env(list(globals = list(), packages = character(), seen = list(), words = NULL))
  visit_object(object, found)
  # A method is reached through its generic or its class, and may lead to more of them.
  repeat {
    methods <- setdiff(global_methods(found$words), names(found$globals))
    if (length(methods) == 0) break
    for (name in methods) visit_name(name, globalenv(), found)
  }
  list(
    globals = found$globals, options = options()[intersect(names(options()), found$words)],
    packages = intersect(rev(.packages()), found$packages)
  )
}

#' Note what an object needs
#'
#' @param x Any object.
#' @param found Environment that collects `globals`, `packages`, the functions and environments
#'   `seen`, and `words`: the classes, strings and called names met on the way.
#' @noRd
visit_object <- function(x, found) {
  found$words <- union(found$words, c(oldClass(x), if (rlang::is_string(x)) x))
  if (is.list(x)) {
    for (part in Filter(function(part) is.recursive(part) || is.object(part), unclass(x))) {
      visit_object(part, found)
    }
  } else if (is_user_code(x) && !any(vapply(found$seen, identical, NA, x))) {
    found$seen[[length(found$seen) + 1]] <- x
    if (is.function(x)) visit_function(x, found) else lapply(names(x), visit_name, x, found)
  }
}

#' Whether an object is a function or an environment through which a user's objects are reached
#'
#' @param x Any object.
#' @noRd
is_user_code <- function(x) {
  switch(typeof(x),
    closure = !is_library_code(environment(x)),
    environment = !is_library_code(x) && !is_on_search_path(x),
    FALSE
  )
}

#' Note what a function needs
#'
#' @param fun Closure.
#' @inheritParams visit_object
#' @noRd
visit_function <- function(fun, found) {
  leaves <- code_leaves(list(formals(fun), body(fun)))
  strings <- setdiff(unlist(Filter(is.character, leaves)), c("", NA))
  symbols <- setdiff(vapply(Filter(is.name, leaves), as.character, ""), "")
  is_indirect <- any(c("get", "get0", "mget", "exists") %in% symbols)
  found$words <- union(found$words, c(strings, sprintf("%s()", symbols)))
  variables <- c(
    globals::findGlobals(fun, dotdotdot = "ignore"), if (is_indirect) strings,
    # Code analysis may take these for the constants of base R.
    setdiff(intersect(symbols, c("T", "F", "pi")), names(formals(fun)))
  )
  for (name in unique(variables)) visit_name(name, environment(fun), found)
  # A call passes over variables of its name, and `do.call()` and `apply()` take names as strings.
  for (name in c(symbols, strings)) visit_name(name, environment(fun), found, "function")
}

#' The symbols and constants in code
#'
#' @param code Call, pairlist, list, symbol or constant.
#' @return List.
#' @noRd
code_leaves <- function(code) {
  if (!is.call(code) && !is.list(code)) {
    return(list(code))
  }
  do.call(c, lapply(unname(as.list(code)), code_leaves), quote = TRUE)
}

#' Note what a name stands for, and what that needs
#'
#' @inheritParams find_home
#' @inheritParams visit_object
#' @noRd
visit_name <- function(name, env, found, mode = "any") {
  home <- find_home(name, env, mode)
  place <- environmentName(home)
  if (startsWith(place, "package:")) {
    found$packages <- union(found$packages, sub("package:", "", place, fixed = TRUE))
  } else if (!is_library_code(home) && !identical(home, emptyenv())) {
    value <- value_or_null(name, home)
    if (is_on_search_path(home)) found$globals[name] <- list(value)
    visit_object(value, found)
  }
}

#' The S3 methods in the global environment that belong to given classes or generics
#'
#' @param words Character vector of classes, and of generics written as `"name()"`.
#' @return Character vector of names.
#' @noRd
global_methods <- function(words) {
  generics <- sub("()", ".", words[endsWith(as.character(words), "()")], fixed = TRUE)
  is_method <- function(name) {
    (any(startsWith(name, generics)) || any(endsWith(name, paste0(".", words)))) &&
      is.function(value_or_null(name, globalenv()))
  }
  Filter(is_method, ls(globalenv(), pattern = ".[.]."))
}

#' The environment in which a name is found, or else the empty one
#'
#' @param name String.
#' @param env Environment where the search starts.
#' @param mode `"any"`, or `"function"` to pass over other objects.
#' @noRd
find_home <- function(name, env, mode = "any") {
  # R refuses longer names, and a string in a function may be any text.
  if (nchar(name, "bytes") > 1000) env <- emptyenv()
  while (!identical(env, emptyenv())) {
    is_here <- exists(name, env, inherits = FALSE)
    if (is_here && (mode == "any" || is.function(value_or_null(name, env)))) break
    env <- parent.env(env)
  }
  env
}

#' The value of a variable, or `NULL` for an argument that was never given
#'
#' @inheritParams find_home
#' @noRd
value_or_null <- function(name, env) {
  tryCatch(get(name, env), error = function(cause) NULL)
}

#' Whether a worker has its own copy of an environment, from an installed package
#'
#' @param env Environment.
#' @noRd
is_library_code <- function(env) {
  isNamespace(env) || identical(env, baseenv()) || startsWith(environmentName(env), "imports:")
}

#' Whether an environment is the global one or is attached
#'
#' @param env Environment.
#' @noRd
is_on_search_path <- function(env) {
  any(vapply(seq_along(search()), function(i) identical(as.environment(i), env), NA))
}

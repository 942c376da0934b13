# What a function can read, told from its text.

# With these a function can reach an argument without naming it.
reflective_names <- c(
  "...", "...elt", "...length", "...names", "get", "get0", "mget", "dynGet", "exists", "eval",
  "evalq", "eval.parent", "eval_tidy", "eval_bare", "environment", "current_env", "as.environment",
  "pos.to.env", "parent.frame", "sys.call", "sys.calls", "sys.frame", "sys.frames", "sys.function",
  "match.call", "UseMethod", "NextMethod", "standardGeneric", "callNextMethod", "as.name",
  "as.symbol", "parse", "str2lang", "str2expression", "as.formula", "glue", "browser"
)

#' The symbols in a piece of code
#'
#' @param code A call, a symbol, a constant, or a list of these.
#' @return Character vector.
#' @noRd
code_symbols <- function(code) {
  if (!is.list(code)) {
    symbols <- if (is.language(code)) all.names(code)
    # all.names() skips the defaults of a function that the code defines.
    if (!"function" %in% symbols || !is.call(code)) {
      return(symbols)
    }
  }
  unlist(lapply(as.list(code), code_symbols), use.names = FALSE)
}

#' Which of its arguments a function can read
#'
#' @param fun Function.
#' @param formal Character vector of names of its arguments.
#' @return Logical vector like `formal`.
#' @noRd
can_read <- function(fun, formal) {
  symbols <- c(code_symbols(body(fun)), code_symbols(formals(fun)))
  is_opaque <- is.primitive(fun) || any(symbols %in% reflective_names) ||
    any(startsWith(as.character(symbols), ".."))
  is_opaque | formal %in% symbols
}

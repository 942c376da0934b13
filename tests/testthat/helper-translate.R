# Translates a function of (t, x, y, z) with three named states, and compares it with R on states
# that the translation has not seen.

translation_case <- function(fun, m = 1, width = m, n = 3, rows = 37) {
  forward <- sde_brownian(x0 = stats::setNames(rep(0.5, n), make.unique(rep_len(letters, n))))
  callback <- new_callback(fun, "driver", forward, m, width)
  block <- function(t, stream) {
    draw <- function(width, k) 2 * core_normals(rows * width, 7, 3 * stream + k)
    list(
      t = t, x = matrix(draw(n, 0), rows),
      y = if (m == 1) draw(1, 1) else matrix(draw(m, 1), rows),
      z = array(draw(m * n, 2), c(rows, if (m > 1) m, n))
    )
  }
  list(callback = callback, blocks = Map(block, c(1, 0.75, 0.5, 0.3, 0.25, 0), 1:6), width = width)
}

# The program, unchecked, or the reason why there is none.
traced_program <- function(case) {
  nodes <- trace_callback(case$callback, block_dims(case$blocks[[1]]))
  if (is.character(nodes)) nodes else list(nodes = nodes, span = c(0, 1))
}

values_in_r <- function(case) {
  lapply(case$blocks, function(block) {
    values <- suppressWarnings(call_on_rows(case$callback, block, seq_len(nrow(block$x))))
    matrix(values, nrow(values))
  })
}

as_driver <- function(code, env = parent.frame()) {
  as.function(c(formals(function(t, x, y, z) NULL), code), env)
}

expect_translated <- function(code, ..., env = parent.frame()) {
  code <- substitute(code)
  label <- deparse1(code)
  case <- translation_case(as_driver(code, env), ...)
  program <- traced_program(case)
  if (is.character(program)) {
    return(testthat::fail(paste(label, "was not translated:", program)))
  }
  found <- core_program_values(program, case$blocks, case$width)
  testthat::expect_equal(found, values_in_r(case), tolerance = 1e-11, label = label)
}

reason_for <- function(code, ..., env = parent.frame()) {
  case <- translation_case(as_driver(substitute(code), env), ...)
  attr(translate_function(case$callback, case$blocks), "treebsde_reason")
}

traits_of <- function(code, ..., env = parent.frame()) {
  core_program_traits(traced_program(translation_case(as_driver(substitute(code), env), ...)))
}

# Random expressions, run as programs with no check in between, against R.

# A random expression that is one number ("time"), a vector of paths or a matrix of three columns.
# nolint start: object_usage_linter. The forms are quoted code.
random_code <- function(kind, depth) {
  pick <- function(options) options[[sample.int(length(options), 1)]]
  leaves <- list(
    time = alist(t, t, 0, 1, 2, -1.5, 0.5, 0.3, TRUE, NaN, Inf),
    vector = alist(y, y, x[, 1], x[, "b"], z[, 3], log(y), 1 / pmax(y, 0), pmax(y, 0), (y > 0) + 0),
    matrix = alist(x, z, x[, 3:1], pmin(z, 0))
  )
  if (depth == 0) {
    return(pick(leaves[[kind]]))
  }
  unary <- c(
    "-", "!", "abs", "sqrt", "exp", "log", "atan", "tanh", "pnorm", "plogis", "sign", "is.na",
    "is.finite", "log1p", "dnorm"
  )
  binary <- c("+", "-", "*", "/", "^", "<", ">=", "==", "!=", "&", "|", "pmax", "pmin")
  forms <- list(
    time = alist(
      if (t == 0 || isTRUE(.t > 0.4)) .t else .t, max(.t, .t), sum(c(.t, 2) * .t),
      ifelse(.t, .t, .t), c(3, 1, 4)[findInterval(t, c(0.3, 0.6)) + 1]
    ),
    vector = alist(
      rowSums(.m), rowMeans(.m), (.m)[, 2], drop(.m %*% c(0.3, 0, -2)), apply(.m, 1, max),
      apply(.m, 1, function(s) min(s[-1]) * s[[1]]), ifelse(.v > 0, .v, .t), .t * .v, .v - .t,
      if (t < 0.5) .v else .v, pmin(.t, .v), .v^2, .v^3, floor(3 * y) %% 2 * .v
    ),
    matrix = alist(
      cbind(.v, .t, .v), .m * .v, .v + .m, .t / .m, ifelse(.m < .v, .v, .m), pmax(.m, .v),
      sweep(.m, 2, c(1, .t, 3), "*"), .m %*% diag(c(.t, 1, 2)), (.m)[, c(2, 2, 1)],
      .m - rep(1:3, each = nrow(x)), t(t(.m) * 1:3)
    )
  )
  own <- as.name(c(time = ".t", vector = ".v", matrix = ".m")[[kind]])
  form <- pick(list(call(pick(unary), own), call(pick(binary), own, own), pick(forms[[kind]]))[
    c(1, 2, 2, 3, 3, 3)
  ])
  fill <- function(code) {
    part <- if (is.symbol(code)) match(as.character(code), c(".t", ".v", ".m")) else NA
    if (!is.na(part)) {
      # As a double: R's integers have no negative zero, which programs do not mimic.
      return(call("*", 1, random_code(names(leaves)[part], sample.int(depth, 1) - 1)))
    }
    if (is.call(code)) as.call(lapply(code, fill)) else code
  }
  fill(form)
}
# nolint end

test_that("random expressions give what R gives", {
  withr::local_seed(1)
  n_cases <- as.integer(Sys.getenv("TREEBSDE_FUZZ_CASES", "300"))
  cases <- lapply(c(1, 3), function(width) translation_case(as_driver(0), width = width))
  n_translated <- 0
  wrong <- character()
  for (k in seq_len(n_cases)) {
    code <- random_code(c("vector", "matrix")[k %% 2 + 1], 4)
    case <- cases[[k %% 2 + 1]]
    case$callback$fun <- as_driver(code)
    program <- traced_program(case)
    if (is.character(program)) next
    n_translated <- n_translated + 1
    found <- unlist(core_program_values(program, case$blocks, case$width))
    wanted <- unlist(values_in_r(case))
    is_near <- found == wanted | abs(found - wanted) <= 1e-8 * (1 + pmin(abs(wanted), 1e300))
    if (!all(is_near %in% TRUE | (is.na(found) & is.na(wanted)))) wrong <- c(wrong, deparse1(code))
  }
  expect_equal(wrong, character())
  # The rest have a constant part that makes R warn, such as the root of a negative number.
  expect_gt(n_translated, 0.9 * n_cases)
})

test_that("numbers are cleaned, and refused with the argument's name and range", {
  expect_identical(check_number(c(a = 2L), "x"), 2)
  expect_identical(check_number(matrix(2), "x"), 2)
  expect_null(check_number(NULL, "x", allow_null = TRUE))
  expect_identical(check_number(Inf, "x", min = 0, allow_infinite = TRUE), Inf)
  expect_refusal(check_number(0, "horizon", 0, exclusive = TRUE), "`horizon`.*above 0, not 0")
  expect_refusal(check_number(1, "x", 0, 1, exclusive = c(FALSE, TRUE)), "below 1")
  for (bad in list(NA, NaN, Inf, "1", TRUE, 1:2, NULL, list(1, 2), factor(1), 1i, sum)) {
    expect_refusal(check_number(bad, "x"), "`x` must be", "argument")
  }
})

test_that("counts may be typed as doubles", {
  expect_identical(check_count(1e5, "n"), 100000L)
  expect_identical(check_count(0.3 / 0.1, "n"), 3L)
  expect_identical(check_count(1e12, "n", max = 1e15), 1e12)
  for (bad in list(0, -1, 1.5, NA, Inf, 1e10, "3")) expect_refusal(check_count(bad, "n"), "whole")
})

test_that("a vector may come as a matrix or a data frame, and keeps its names", {
  clean <- c(a = 1, b = 2)
  forms <- list(c(a = 1L, b = 2L), data.frame(a = 1, b = 2L), rbind(clean), cbind(clean))
  for (form in forms) expect_identical(check_numbers(form, "x"), clean)
  expect_identical(check_numbers(2, "x", 3), c(2, 2, 2))
  expect_refusal(check_numbers(1:2, "x", 3), "one number or 3 numbers")
  expect_refusal(check_numbers(c(1, NA), "x"), "x\\[2\\]")
  for (bad in list(diag(2), numeric(), data.frame(a = "1"))) expect_refusal(check_numbers(bad, "x"))
})

test_that("flags, choices, dots and missing arguments are checked", {
  expect_false(check_flag(FALSE, "x"))
  expect_refusal(check_flag(NA, "x"), "TRUE or FALSE")
  expect_identical(check_choice(c("a", "b"), "x", c("a", "b")), "a")
  expect_refusal(check_choice("c", "x", c("a", "b")), "\"a\", \"b\", not \"c\"")
  f <- function(n_paths, ...) check_dots_empty(...)
  expect_refusal(f(npaths = 1), "Did you mean `n_paths`")
  expect_refusal(f(1, 2), "too many")
  expect_refusal(sde_gbm(100, 0.05), "`sigma` must be given")
  expect_refusal(payoff_call(), "`strike` must be given")
})

test_that("states come in any form", {
  names <- c("v", "s")
  clean <- matrix(c(1, 2), 1, dimnames = list(NULL, names))
  forms <- list(1:2, c(s = 2, v = 1), data.frame(s = 2, id = "a", v = 1L), cbind(V1 = 1, V2 = 2))
  for (form in forms) expect_identical(as_states(form, 2, names), clean)
  expect_identical(as_states(1:3, 1), matrix(c(1, 2, 3)))
  expect_refusal(as_states(1:3, 2), "2 columns")
  expect_refusal(as_states(rbind(1:2, c(1, NA)), 2), "state 2")
  expect_refusal(as_states(cbind(s = 1, vol = 2), 2, names), "must be named")
})

# nolint start: object_usage_linter, brace_linter, seq_linter, semicolon_linter.
w <- c(0.5, -0.2, 0.9)
loadings <- matrix(sin(1:9), 3)

test_that("arithmetic and the maths functions agree with R", {
  expect_translated(-0.03 * y - (0.05 - 0.03) / 0.2 * z[, 1] + t)
  expect_translated(y^2 + y^3 - y^7 + abs(y)^0.5 + abs(y)^1.3 + 2^y + y^-2 + y^0 + y^1)
  expect_translated(y %% 0.7 + y %/% 0.7 + y %% -2 + floor(y) + ceiling(y) + round(y) + trunc(y))
  expect_translated(exp(y) + expm1(y) + log(abs(y)) + log1p(y^2) + log(abs(y), 3) + log(y^2, 10))
  expect_translated(sin(y) + cos(y) * tan(y) + atan(y) + tanh(y) + asinh(y) + atan2(y, x[, 1]))
  expect_translated(sin(1e3 * y) + cos(4e5 * y) + sin(1e12 * y) + acos(cos(0 * y)))
  expect_translated(pnorm(y) + pnorm(y, 1, 2, lower.tail = FALSE) + pnorm(1, sd = exp(y)))
  expect_translated(dnorm(y, t, 2) + plogis(y, 1, 3) + dlogis(y) + qlogis(stats::plogis(y / 9)))
  expect_translated((y > 0) + (y <= t) - (y != 0 & !(x[, 1] >= 1) | xor(y < 1, z[, 1] < 0)))
  expect_translated(pmax(y, 0, x[, 1]) + pmin(1, y) + as.integer(y) + as.numeric(y > 0) + sign(y))
  expect_translated(ifelse(y > 0, log(y), -1) + ifelse(is.na(sqrt(y)), 1, x[, 2]))
  expect_translated(is.finite(exp(400 * y)) + (exp(-800 * abs(y)) == 0) + is.infinite(log(0 * y)))
})

test_that("columns and shapes agree with R", {
  expect_translated(x[, "b"] - x[, c("c", "a")][, 2] + rowSums(x[, -1]) + x[, ncol(x)])
  expect_translated(rowMeans(x[, c(TRUE, FALSE, TRUE), drop = FALSE]) + x[, dim(x)[2]])
  expect_translated(cbind(1, y, x, t), width = 6)
  expect_translated(x * y + rep(w, each = nrow(x)), width = 3)
  expect_translated(x * matrix(w, nrow(x), 3, byrow = TRUE) * c(2, 2, 2), width = 3)
  expect_translated(x * matrix(rep(w * t, nrow(x)), ncol = 3, byrow = TRUE), width = 3)
  expect_translated(pmax(0, x), width = 3)
  expect_translated(matrix(c(y, x[, 1]), ncol = 2), width = 2)
  expect_translated(rep(1, length(y)) + numeric(nrow(x)) + array(t, dim(x))[, 2])
  expect_translated(rowSums(cbind(y, k = 2 * y)[, c("k", "y")] * x[, 1:2]))
  expect_translated(c(t, 1, 2), width = 3)
  expect_translated(7)
  expect_translated(y)
  expect_translated(width = 3, {
    out <- matrix(0, nrow(x), 3)
    out[, 2] <- y
    out[, c(1, 3)] <- x[, 1:2]
    colnames(out) <- c("u", "v", "w")
    out[, "w"] <- out[, "w"] + out[, "u"]
    out[out < 0] <- t
    out
  })
  expect_translated(cbind(y[, 2] - z[, 1, 3], rowSums(z[, 2, ]^2) + rowSums(z)), m = 2)
  expect_translated(y %*% diag(c(t, 2)) + z[, , 2], m = 2)
})

test_that("work along a row agrees with R", {
  expect_translated(drop(x %*% w) + x %*% c(t, 1, 2) + rowSums((x %*% loadings) * z))
  expect_translated(rowSums(z^2) + rowSums(x * y) + rowSums(tcrossprod(x, loadings)))
  expect_translated(sweep(x, 2, w, "*") + sweep(x, 1, y) + sweep(z, 2, w * t, pmax), width = 3)
  expect_translated(outer(y, w, "-") + y %o% w + y %*% t(w), width = 3)
  expect_translated(t(t(x) * w) + t(loadings %*% t(x)) + colSums(t(x) - w), width = 3)
  expect_translated(apply(x, 1, max) - apply(z, 1, "min"))
  expect_translated(apply(x, 1, prod) + apply(x > 0, 1, any))
  expect_translated(apply(x, 1, function(s) max(sum(s * w) - s["b"], mean(s), s %*% w, t)))
  expect_translated(apply(x, 1, function(s) if (s[[1]] > 0) s[[2]] else 1))
  expect_translated(t(apply(x, 1, function(s) loadings %*% s / sum(s^2))), width = 3)
  expect_translated(sapply(y, function(v) max(v, 0)))
  expect_translated(sapply(seq_len(nrow(x)), function(i) max(x[i, ]) * y[i] + z[i, 2]))
  expect_translated(do.call(pmax, as.data.frame(x)) + do.call("pmin", c(asplit(x, 2), 0)))
  expect_translated(x[cbind(seq_len(nrow(x)), max.col(x, "first"))])
  expect_translated(x[cbind(1:nrow(x), max.col(-x, "first"))])
})

test_that("branches on time and curves agree with R", {
  expect_translated(if (t < 0.5) y else 2 * y)
  expect_translated(if (t > 0.2 && t <= 0.5 || t == 1) y else 0)
  expect_translated(y * max(t, 0.4) * ifelse(t > 0.5, 1, 2) * sum(w * t) * min(w, t))
  expect_translated({
    rate <- 1
    if (t >= 0.3) rate <- 2
    if (t > 0.6) {
      return(rate * x[, 1])
    }
    for (k in 1:2) if (t < k / 5) rate <- rate + k
    rate * y
  })
  knots <- c(0.25, 0.5, 0.75)
  expect_translated(y * c(w, 4)[findInterval(t, knots) + 1] + w[[min(floor(3 * t) + 1, 3)]])
  expect_translated(findInterval(t, knots, left.open = TRUE) + 9 * findInterval(t, knots, TRUE))
  expect_translated(findInterval(y, knots, all.inside = TRUE))
  expect_translated(findInterval(t, knots, TRUE, FALSE, TRUE))
  expect_translated(x %*% loadings[1 + (t > 0.4), ])
  line <- approxfun(knots, w, rule = 2)
  steps <- stepfun(knots, c(w, 3))
  right <- stepfun(knots, c(w, 3), right = TRUE)
  expect_translated(line(t) + line(y) + steps(t) * steps(y) + 9 * right(t) + line(0.3))
  expect_translated(approx(knots, w, t, rule = 2)$y + is.na(approxfun(knots, w)(y)))
  expect_translated(splinefun(1:5, sin(1:5))(y) + splinefun(1:5, cos(1:5), "natural")(3 * y))
})

test_that("variables, helpers and loops agree with R", {
  settings <- list(rate = 0.1, kind = "put", leg = function(s, k = 2 * level, level = 1) s - k)
  store <- list2env(list(rate = 0.3))
  pass <- function(f, ...) f(...)
  expect_translated(settings$rate * settings$leg(level = t, y) + settings[["rate"]] + store$rate)
  expect_translated(with(settings, rate * pass(leg, y, k = 3)))
  expect_translated(switch(settings$kind, call = y, other = , put = -y, stop("unknown")))
  expect_translated(Reduce(`+`, lapply(1:3, function(j) w[j] * sin(x[, j]))))
  expect_translated(Reduce(pmax, Map(function(j, a) a * x[, j], 1:3, w), 0))
  expect_translated(rowSums(sapply(c("a", "c"), function(j) x[, j]^2)))
  expect_translated(vapply(w, function(a) a * y, numeric(nrow(x))), width = 3)
  expect_translated({
    stopifnot(is.matrix(x), ncol(x) == 3)
    parts <- list(total = 0)
    for (j in seq_len(ncol(x))) parts$total <- parts$total + x[, j] * j
    parts$total
  })
})

test_that("names mean what they mean in R", {
  exp <- function(x) x + 1
  `-` <- function(a, b) a * b
  largest <- pmax
  sqrt <- 3
  expect_translated(exp(y) - base::exp(y) + largest(y, 0) + sqrt(sqrt))
  expect_translated(t(t(x) * t), width = 3)
})

test_that("wide states and long blocks are worked through in tiles", {
  centres <- cos(1:1000)
  expect_translated(rowSums(sin(sweep(x, 2, centres)) * z) + apply(x, 1, max), n = 1000)
  expect_translated(cbind(exp(x[, 2:3]), t) * y, width = 3, rows = 1201)
})
# nolint end

# An explicit finite-difference solver for the cases of helper-combinations.R that have one
# coordinate and one Y. It shares no code with the package, and is good to about 1e-4.

is_grid_case <- function(case) {
  case$n == 1 && !case$process %in% c("heston", "coupled") && !"average" %in% case$events
}

# The drift and the volatility at the nodes `x`, at a share `clock` of the span.
grid_coefficients <- function(case, clock, x) {
  sigma <- case$sigma[1]
  switch(case$process,
    gbm = ,
    euler = list(case$rate * x, sigma * x),
    curves = list(case$rate * clock * x, sigma * (0.8 + 0.4 * (clock > 0.4)) * x),
    brownian = list(0, sigma),
    ou = list(1 - x, sigma),
    cir = list(1 - x, sigma * sqrt(x)),
    local = list(case$rate * x, sigma * x * (1 + 0.2 * cos(x + clock))),
    full = list(0.5 * (1 - x), sqrt((0.8 * sigma)^2 + (0.3 - sigma)^2)),
    cev = list(0, sigma * sqrt(x))
  )
}

# Nodes 0.01 apart near the start, and wider beyond. The stop at 1.2 lies midway between two, and so
# does a reflecting boundary, below which there are none.
grid_nodes <- function(case) {
  widening <- cumsum(0.01 * 1.08^(1:45))
  x <- c(0.505 - rev(widening), seq(0.505, 1.505, by = 0.01), 1.505 + widening)
  is_positive <- !case$process %in% c("brownian", "ou", "full")
  x[x > if (case$boundary %in% c("reflecting", "both")) 0.8 else if (is_positive) 0 else -Inf]
}

# The values before one date's events, from those after them. The columns of `u` are for all rights,
# for one, and for one that cannot be used on the next date.
grid_settle <- function(u, event, t, x) {
  at <- function(fun) {
    reads_time <- !inherits(fun, "fbsde_block") && "t" %in% names(formals(fun))
    c(if (reads_time) fun(t, cbind(a = x)) else fun(cbind(a = x)))
  }
  switch(event$kind,
    payment = u + at(event$amount),
    stop = u + at(event$when) * (at(event$value) - u),
    update = apply(u, 2, function(v) stats::approx(x, v, at(event$update), rule = 2)$y),
    exercise = if (event$rights > 1) {
      value <- at(event$value)
      cbind(pmax(u[, 1], value + u[, 2 + (event$wait > 0)]), pmax(u[, 2], value), u[, 2])
    } else {
      (if (event$by == "holder") pmax else pmin)(u, at(event$value))
    }
  )
}

# Beyond an absorbing boundary Y is the rebate, and the last node inside is interpolated.
grid_absorb <- function(u, case, clock, x) {
  if (!case$boundary %in% c("box", "both", "distance")) {
    return(u)
  }
  inward <- if (case$boundary == "distance") 1 else -1
  depth <- inward * (x - if (inward > 0) 0.7 + 0.1 * clock else 1.35)
  rebate <- 0.05 + 0.05 * clock
  last <- which.min(replace(depth, depth <= 0, Inf))
  u[depth <= 0, ] <- rebate
  u[last, ] <- rebate + (u[last + inward, ] - rebate) * depth[last] / depth[last + inward]
  u
}

# The matrix that gives the jump term from Y at the nodes, and the drift that compensates the jumps.
grid_jumps <- function(case, x) {
  jumps <- list(term = matrix(0, length(x), length(x)), drift = 0)
  for (source in case_jumps(case)) {
    factors <- eval(source$factor, list(e = stats::ppoints(2000)))
    landing <- outer(x, factors)
    if (case$boundary %in% c("reflecting", "both")) {
      # A price is mirrored in its logarithm.
      is_price <- case$process %in% c("gbm", "euler", "curves", "local")
      landing <- pmax(landing, if (is_price) 0.8^2 / landing else 1.6 - landing)
    }
    left <- findInterval(landing, x, all.inside = TRUE)
    share <- c(landing - x[left]) / diff(x)[left]
    sums <- rowsum(c(1 - share, share), c(row(landing)) + length(x) * c(left - 1, left))
    chances <- replace(0 * jumps$term, as.integer(rownames(sums)), sums / length(factors))
    jumps$term <- jumps$term + source$intensity * (chances - diag(length(x)))
    jumps$drift <- jumps$drift - source$is_compensated * source$intensity * mean(factors - 1) * x
  }
  jumps
}

# The rate at which Y grows as time runs back. Past the ends it is linear, or flat if reflected.
grid_growth <- function(u, case, clock, x, jumps) {
  h <- diff(x)
  slopes <- diff(u) / h
  below <- rbind(slopes[1, ] * !case$boundary %in% c("reflecting", "both"), slopes)
  above <- rbind(slopes, slopes[length(h), ])
  h_below <- c(h[1], h)
  h_above <- c(h, h[length(h)])
  slope <- (below * h_above + above * h_below) / (h_below + h_above)
  terms <- grid_coefficients(case, clock, x)
  jump_term <- if (case$jumps == "none") 0 else jumps$term %*% u
  driver <- switch(case$driver,
    block = -case$rate * u,
    curve = -case$rate * (1 + (clock > 0.55)) * u,
    state = -case$rate * x * u,
    kink = -case$rate * u - 0.1 * pmax(u, 0),
    steep = -case$rate * u + 0.1 * abs(terms[[2]] * slope),
    jump_term = -case$rate * u + 0.5 * pmax(jump_term, 0)
  )
  bend <- (above - below) / (h_below + h_above)
  (terms[[1]] + jumps$drift) * slope + terms[[2]]^2 * bend + jump_term + driver
}

grid_value <- function(case) {
  x <- grid_nodes(case)
  jumps <- grid_jumps(case, x)

  events <- lapply(events_code(case), eval, asNamespace("treebsde"))
  is_always <- vapply(events, function(event) is.null(event$times), NA)
  steepest <- max(1.25 * grid_coefficients(case, 1, x)[[2]] / c(diff(x), Inf))
  n_steps <- 60 * ceiling(case$span * max(1.3 * steepest^2, 1000) / 60)
  payoff <- pmax((x - case$strike) * if (case$payoff == "call") 1 else -1, 0)
  u <- matrix(payoff, length(x), if (case$exercise == "rights") 3 else 1)
  for (step in n_steps:0) {
    clock <- step / n_steps
    t <- case$start + case$span * clock
    is_due <- vapply(events, function(event) any(abs(event$times - t) < 1e-9), NA)
    for (event in c(rev(events[is_due]), list(NULL))) {
      for (always in events[is_always]) u <- grid_settle(u, always, t, x)
      u <- grid_absorb(u, case, clock, x)
      if (!is.null(event)) u <- grid_settle(u, event, t, x)
    }
    if (step == 0) break
    u <- u + case$span / n_steps * grid_growth(u, case, clock - 0.5 / n_steps, x, jumps)
  }
  stats::splinefun(x, u[, 1], "monoH.FC")(case$x0[1])
}

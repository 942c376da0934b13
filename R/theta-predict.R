# Y and Z away from the start, from the trees that the theta scheme kept.

# nolint start: object_name_linter, object_length_linter. The generic fixes this name.
#' @export
predict_method.fbsde_method_theta <- function(method, fit, t, x) {
  # nolint end
  fit$model <- read_theta_model(method, fit)
  times <- fit$times
  t <- snap_dates(t, times, date_slack(times[1], max(times)))
  node <- findInterval(t, times)
  share <- if (node < length(times)) (t - times[node]) / (times[node + 1] - times[node]) else 0
  state <- theta_state(fit, node, x, may_exercise = share == 0)
  if (share > 0) {
    later <- theta_state(fit, node + 1, x, may_exercise = TRUE)
    # Past a break, Z is that of another diffusion.
    if (times[node + 1] %in% fit[["breaks"]]) {
      of_z <- -seq_len(fit$problem$dims[["m"]])
      later$values[, of_z] <- state$values[, of_z]
    }
    state$values <- (1 - share) * state$values + share * later$values
    state$outside <- later$outside
    if (can_exercise(fit$problem, t)) state$stops <- later$stops
  }
  of_y <- seq_len(fit$problem$dims[["m"]])
  y <- state$values[, of_y, drop = FALSE]
  if (can_exercise(fit$problem, t)) {
    obstacle <- evaluate_obstacle(fit$problem, t, x)
    y[] <- ifelse(state$stops, obstacle, pmax(y, obstacle))
  }
  list(
    y = y, z = state$values[, -of_y, drop = FALSE], outside = state$outside,
    exercise = if (has_choice(fit$problem)) rowSums(state$stops) > 0
  )
}

#' The solution at one time of the grid
#'
#' @param fit List of class `fbsde_solution`, whose model has been checked.
#' @param node Index into `fit$times`.
#' @param x Matrix, paths x n.
#' @param may_exercise Flag. `FALSE` gives the value just after any exercise date.
#' @return List of `values` (paths x m (1 + d)), `stops` (logical, paths x m) and `outside`.
#' @noRd
theta_state <- function(fit, node, x, may_exercise) {
  snapshot <- read_snapshot(fit, node)
  of_y <- seq_len(fit$problem$dims[["m"]])
  values <- if (node > 1) {
    call_core(core_theta_values(fit$problem, fit$model$scheme, node - 1, snapshot$trees, x))
  } else {
    # No tree is grown at the start, so the next time lends its shape to Y. Its Z is too noisy.
    later <- theta_state(fit, 2, rbind(fit$problem$forward$x0, x), may_exercise = TRUE)$values
    shape <- sweep(later[-1, , drop = FALSE], 2, later[1, ])
    shape[, -of_y] <- 0
    sweep(shape, 2, c(fit$y0, fit$z0), "+")
  }
  stops <- matrix(FALSE, nrow(x), length(of_y))
  if (may_exercise && can_exercise(fit$problem, fit$times[node])) {
    obstacle <- evaluate_obstacle(fit$problem, fit$times[node], x)
    stops[] <- theta_stops(fit, node, x, values[, of_y], obstacle)
    values[, of_y] <- ifelse(stops, obstacle, pmax(values[, of_y], obstacle))
  }
  outside <- colSums(t(x) < snapshot$lower | t(x) > snapshot$upper) > 0
  list(values = values, stops = stops, outside = outside)
}

#' Where the fitted rule stops on an exercise date
#'
#' @inheritParams theta_state
#' @param y,obstacle Numeric, paths x m.
#' @return Logical, paths x m.
#' @noRd
theta_stops <- function(fit, node, x, y, obstacle) {
  if (node == 1 || node == length(fit$times)) {
    return(c(obstacle) >= c(y) - 1e-12 * abs(c(y)) & c(obstacle) != 0)
  }
  scheme <- fit$model$scheme
  check_intact(c(model = is_packed_trees(scheme$rule[[node]])))
  call_core(core_theta_gain(fit$problem, scheme, fit$times[node], scheme$rule[[node]], x)) < 0
}

#' A solution's model, with settings that are safe to hand to compiled code
#'
#' @param method List of class `fbsde_method_theta`.
#' @param fit List of class `fbsde_solution`.
#' @noRd
read_theta_model <- function(method, fit) {
  method <- tryCatch(validate_theta(method), error = function(cause) NULL)
  model <- fit[["model"]]
  check_intact(c(
    method = !is.null(method), times = !is.null(fit[["times"]]),
    model = is.list(model) && is.list(model[["scheme"]])
  ))
  if (identical(method$keep_groups, 0L)) {
    raise_error("This solution has no trees: {.arg keep_groups} was 0.", "unsupported")
  }
  has_each_time <- function(x) is.list(x) && length(x) == length(fit$times)
  rule <- model$scheme[["rule"]]
  check_intact(c(
    model = has_each_time(model[["snapshots"]]) &&
      (!has_choice(fit$problem) || has_each_time(rule))
  ))
  model$scheme <- theta_scheme(method, as.double(fit$times), fit$seed)
  model$scheme$rule <- rule
  model
}

#' What was kept from one time, checked
#'
#' @inheritParams theta_state
#' @return List of `trees`, `lower` and `upper`.
#' @noRd
read_snapshot <- function(fit, node) {
  snapshot <- fit$model$snapshots[[node]]
  n <- fit$problem$dims[["n"]]
  check_intact(c(
    model = is.list(snapshot) && is_packed_trees(snapshot[["trees"]]) &&
      is_numbers(snapshot[["lower"]], n) && is_numbers(snapshot[["upper"]], n)
  ))
  snapshot
}

#' Whether an object has the types of packed trees. Compiled code checks their structure.
#'
#' @param trees Any object.
#' @noRd
is_packed_trees <- function(trees) {
  is.list(trees) && is.integer(trees[["feature"]]) && is.double(trees[["value"]])
}

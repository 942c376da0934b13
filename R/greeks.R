#' Greeks with standard errors
#'
#' The sensitivities of \eqn{Y_0} to the starting state, the volatilities and the start time. They
#' come from fresh paths of the default method, whichever method made `fit`.
#'
#' | Greek | Derivative of \eqn{Y_0} in | Given for |
#' |---|---|---|
#' | delta, gamma | the start of a coordinate, once and twice | all but Heston's variance |
#' | vega | a coordinate's `sigma`, or Heston's `sqrt(v0)` | a volatility above zero |
#' | theta | the start time, with all other dates fixed | every problem |
#'
#' Vega is per unit of volatility, and theta per unit of time passing. A driver such as
#' [driver_two_rates()] holds the volatility too, to turn \eqn{Z} into holdings. Vega moves it there
#' as well: the driver stays the same function of the gradient of \eqn{Y}. A volatility that is
#' written into any other function of the problem stays as it is. One that is a function of time
#' moves in parallel, and has a vega only if the driver does not read \eqn{Z}. With [sde_jumps()],
#' vega moves the volatility between jumps alone.
#'
#' @section Method:
#' The problem is moved a little both ways, and valued on the same Sobol points and the same grid.
#' No move passes a date, a boundary, or a trigger of the start's own events: next to one, the
#' difference is taken on the start's side. The standard error covers the sampling noise and the
#' errors of the difference formula, the time steps and the trees. Paths are added until it is about
#' 1e-4 of the Greek, or 1e-3 with trees, or until they have had the work of two default solves.
#'
#' With more than three lognormal assets, a continuous payoff and a linear driver, all Greeks come
#' from the derivatives along one set of paths. That holds with [jump_lognormal()] and [jump_kou()]
#' too. In other problems the time grows with the number of coordinates, so choose among them with
#' `assets`.
#'
#' @param fit A solution from [fbsde_solve()].
#' @param greeks The Greeks that are wanted.
#' @param assets Names or positions of the coordinates that are wanted. The default is all.
#' @param ... Must be empty.
#' @return A data frame with the columns `greek`, `asset` (`NA` for theta), `estimate` and
#'   `std_error`. For m > 1 there is also `component`.
#' @seealso [fbsde_gradient()] for deltas at other times and states.
#' @examples
#' fit <- fbsde_solve(example_black_scholes(), seed = 1)
#' fbsde_greeks(fit)
#' @export
fbsde_greeks <- function(fit, greeks = c("delta", "gamma", "vega", "theta"), assets = NULL, ...) {
  check_dots_empty(...)
  validate_solution(fit)
  if (is_coupled(fit$problem$forward)) refuse_coupled("`fbsde_greeks()`")
  known <- c("delta", "gamma", "vega", "theta")
  if (length(greeks) == 0) refuse_argument("greeks", "the names of some Greeks", greeks)
  greeks <- vapply(as.list(without_wrapping(greeks)), check_choice, "", "greeks", known)
  labels <- coordinate_names(without_memory(fit$problem$forward))
  if (!is.logical(assets)) assets <- unique(assets)
  assets <- check_assets(assets, "assets") %||% seq_along(labels)
  assets <- unique(vapply(assets, find_coordinate, 0, labels, "assets"))
  check_unchanged(fit)
  problem <- prepare_problem(fit$problem)
  control <- fresh_control(fit, problem)
  table <- keep_random_state({
    plan <- first_plan(control)
    direct <- first_direct_stage(control, plan)
    found <- pathwise_greeks(control, direct)
    left <- setdiff(greeks, found$greek)
    rbind(found, if (length(left) > 0) difference_greeks(fit, control, direct, plan, left, assets))
  })
  table <- table[table$greek %in% greeks & table$asset %in% c(assets, NA), ]
  table <- table[order(match(table$greek, known), table$asset), ]
  table$asset <- labels[table$asset]
  table$component <- if (length(fit$y0) > 1) component_names(fit)[table$component]
  `rownames<-`(table, NULL)
}

# `goal` is the error wanted of a first and a second derivative, as a share of it, and is looser
# with trees. A move is a share of the state's spread, the volatility, or the first step or stretch.
greek_tuning <- list(
  goal = c(1e-4, 5e-4), tree_looseness = 10, most_solves = 2, most_halvings = 5,
  # A move grows while noise is over this many goals.
  most_shortfall = 30,
  # A formula's error is taken as this share of its distance from that of the next lower order,
  # and at least as this share of its change when the move was halved.
  gap_share = c(usual = 1 / 3, one_sided = 1), change_share = 1 / 16,
  state_move = c(smooth = 0.15, rough = 0.3, longest = 0.6), volatility_move = 0.05,
  time_move = c(step = 1 / 5, stretch = 1 / 25, jumps = 1 / 10, longest = 4 / 25),
  # Past this many coordinates differences are short, and give way to pathwise derivatives.
  most_narrow = 3, pathwise_goal = 4e-3
)

#' Rows of a table of Greeks
#'
#' @param greek String.
#' @param asset Positions of coordinates, or `NA`.
#' @param estimate,std_error Double vectors: one number for each asset, or each component of Y.
#' @param component Positions of components of Y.
#' @noRd
greek_rows <- function(greek, asset, estimate, std_error, component = 1) {
  data.frame(greek, asset = as.integer(asset), estimate, std_error, component)
}

# A solve with a tolerance starts as a default one, and ends once the tolerance is met. If the
# default leaves it unmet, the search goes on from there, and the better of the two results is kept.

#' Search as by default, and then on by the user's own rule
#'
#' @param control List from `new_control()`.
#' @inherit search_with_guide return
#' @noRd
search_past_default <- function(control) {
  trial <- control
  trial$rule <- opening_rule(control)
  trial$meter$warn_if_hopeless <- function(estimate) NULL
  first <- judge_search(search_with_guide(trial), control)
  if (first$is_enough && is.null(control$settings$n_paths)) {
    return(first$found)
  }
  further <- attempt_search(search_further(first$found, control), control)
  # Paths that the user asked for are not given up, nor is more work that shows the first wrong.
  is_refuted <- further$doubt < 1 &&
    any(abs(further$estimate$y0 - first$estimate$y0) > further$width + first$estimate$half_width)
  if (!is.null(further$found) && (!is.null(control$settings$n_paths) || isTRUE(is_refuted))) {
    return(further$found)
  }
  better_search(further, first)$found
}

#' The default's stopping rule, but for a goal that a tolerance may loosen
#'
#' @inheritParams search_past_default
#' @noRd
opening_rule <- function(control) {
  rule <- stopping_rule(list(), control$facts, control$method)
  usual_goal <- rule$goal
  if (!is.null(control$settings$tolerance)) {
    rule$goal <- function(estimate) pmax(usual_goal(estimate), control$rule$goal(estimate))
  }
  rule
}

#' Go on with a search, on the same kind of paths
#'
#' @param found List from `search_with_guide()`.
#' @inheritParams search_past_default
#' @inherit search_with_guide return
#' @noRd
search_further <- function(found, control) {
  control <- replace(found$control %||% control, c("rule", "meter"), control[c("rule", "meter")])
  guide <- control$problem$forward[["guide"]]
  if (identical(guide[["rule"]], "exact")) {
    search_steered(control, found$plan)
  } else if (!is.null(guide)) {
    search_refined(set_jitter(control, found[["jitter"]]), found$plan)
  } else if (is.finite(control$rule$most_paths)) {
    search_stages(control)
  } else if (is_direct(found$best)) {
    finish_direct(found$best, found$plan, control, found$trees)
  } else {
    finish_trees(found$best, control)
  }
}

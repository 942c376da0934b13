# Identities that a case from helper-combinations.R must satisfy, and which need no true value.
# Each gives the ends of an interval that must hold zero, one row for each thing compared.

# The interval of Y0, with a seed of its own for each side of an identity.
case_interval <- function(case, side = 0, ...) {
  fit <- solve_case(utils::modifyList(case, list(...)), seed = case$seed + 1e6 * side)
  unname(confint(fit))
}

# The interval of a difference, and that of two things that are to be the same to the last digits.
minus <- function(a, b) cbind(a[, 1] - b[, 2], a[, 2] - b[, 1])
around <- function(value, margin) cbind(c(value) - c(margin), c(value) + c(margin))
same_numbers <- function(a, b) {
  stopifnot(identical(is.na(unlist(a)), is.na(unlist(b))))
  around(max(abs(unlist(a) - unlist(b)), na.rm = TRUE), 1e-12)
}

# How far an interval's middle is from zero, in half-widths. Above 1 it misses.
miss_score <- function(ends) max(abs(ends[, 1] + ends[, 2]) / (ends[, 2] - ends[, 1] + 1e-12))

is_coupled_case <- function(case) case$process == "coupled"
is_default_case <- function(case) case$method == "model_tree"
is_open_case <- function(case) is_default_case(case) && !is_coupled_case(case)
is_linear_case <- function(case) {
  case$driver %in% c("block", "curve", "state") && case$exercise == "none" && !is_coupled_case(case)
}

# A knock-out on dates as a stop, and a knock-in or knock-out as a mark in the memory.
knocked_out <- function(case) {
  when <- bquote(function(x) .(case_index(case)) < 0.9)
  event <- bquote(event_stop(.(case_dates(case, "knock")), .(when)))
  replace(case, "first_events", list(list(event)))
}
marked <- function(case, gate) {
  mark <- bquote(function(x) cbind(hit = pmax(x[, "hit"], .(case_index(case)) < 0.9)))
  update <- bquote(event_update(.(case_dates(case, "knock")), .(mark)))
  replace(case, c("first_events", "memory", "gate"), list(list(update), c(hit = 0), gate))
}

with_idle_part <- function(case) {
  times <- case$start + case$span * c(0.21, 0.5, 1)
  nothing <- paid_code(case, 0)
  far <- stats::setNames(1e3, case_assets(case)[1])
  idle <- list(
    bquote(event_payment(.(times), .(nothing))),
    bquote(event_stop(.(times), function(x) .(case_index(case)) > 1e3, .(nothing))),
    bquote(event_update(.(times), function(x) x)),
    bquote(event_exercise(.(times), .(paid_code(case, -10)))),
    bquote(event_exercise(.(times), .(paid_code(case, 10)), by = "issuer")),
    bquote(boundary_absorbing(upper = .(far), value = .(nothing))),
    bquote(boundary_reflecting(upper = .(far)))
  )
  k <- 1 + case$seed %% length(idle)
  replace(case, if (k > 5) "first_boundary" else "first_events", list(idle[k]))
}

# The mean of what simulated paths are paid, at a constant rate.
simulated_value <- function(case, object = case_problem(case), n_steps = 60) {
  problem <- object$problem %||% object
  times <- case$start + case$span * 0:n_steps / n_steps
  paths <- simulate(object, nsim = 1e4, seed = case$seed, times = times)
  discount <- exp(-case$rate * (times - case$start))
  last <- matrix(paths$x[, n_steps + 1, ], 1e4, dimnames = list(NULL, dimnames(paths$x)[[3]]))
  final <- if (inherits(problem$terminal, "fbsde_block")) {
    problem$terminal(last[, colnames(last) != "mean", drop = FALSE])
  } else {
    problem$terminal(times[n_steps + 1], last)
  }
  values <- as.matrix(discount[n_steps + 1] * final * is.na(paths$ended %||% NA))
  paid <- array(paths$paid %||% 0, c(1e4, n_steps + 1, ncol(values)))
  values <- values + apply(paid, 3, `%*%`, discount)
  around(colMeans(values), 2 * apply(values, 2, stats::sd) / 100)
}

# The states at which a solution is read: the start, with the first asset moved.
moved_start <- function(problem, case, by) {
  x <- stats::setNames(problem$forward$x0, problem$forward$state_names)
  x[case_assets(case)[1]] <- case$x0[1] + by
  rbind(x)
}
moved_case <- function(case, by) replace(case, "x0", list(case$x0 + c(by, 0, 0)))

solve_results <- function(...) solve_case(...)[c("y0", "z0", "std_error", "n_paths")]

# `applies` says for which cases an identity holds.
new_identity <- function(gap, applies = function(case) TRUE) list(gap = gap, applies = applies)

case_identities <- list( # nolint: cyclocomp_linter. It counts all the functions as one.
  in_plus_out = new_identity(function(case) {
    both <- case_interval(marked(case, quote(x[, "hit"])), 1) + case_interval(knocked_out(case), 2)
    minus(both, case_interval(case))
  }, function(case) is_open_case(case) && is_linear_case(case)),
  stop_or_memory = new_identity(function(case) {
    minus(case_interval(marked(case, quote((1 - x[, "hit"])))), case_interval(knocked_out(case), 1))
  }, is_open_case),
  put_call_parity = new_identity(function(case) {
    put <- case_interval(case, 1, payoff = "put", flows = 0)
    minus(case_interval(case, payoff = "call"), put + case_interval(case, 2, payoff = "forward"))
  }, is_linear_case),
  idle_part = new_identity(function(case) {
    minus(case_interval(with_idle_part(case), 1), case_interval(case))
  }, is_open_case),
  shift_in_time = new_identity(function(case) {
    minus(case_interval(case, 1, start = case$start + 2024.3), case_interval(case))
  }),
  order_of_assets = new_identity(function(case) {
    minus(case_interval(case, 1, is_reversed = TRUE), case_interval(case))
  }, function(case) length(case_assets(case)) > 1),
  scale_of_payoff = new_identity(function(case) {
    scale <- if (case$seed %% 2 == 0) 1e6 else 1e-6
    minus(case_interval(case, 1, scale = scale) / scale, case_interval(case))
  }),
  system_or_parts = new_identity(function(case) {
    parts <- rbind(case_interval(case, 1, components = 1), case_interval(case, 2, components = 2))
    minus(case_interval(case, components = 1:2), parts)
  }, function(case) !is_coupled_case(case) && case$exercise == "none"),
  # No Y is negative, so the kink is never met.
  trees_or_direct = new_identity(function(case) {
    linear <- case_problem(replace(case, "driver", "block"))
    linear$driver <- driver_linear(y = -case$rate - 0.1)
    direct <- confint(solve_case(case, seed = case$seed + 1e6, problem = linear))
    minus(case_interval(case, driver = "kink"), unname(direct))
  }, is_default_case),
  simulated = new_identity(function(case) {
    minus(case_interval(case), simulated_value(case))
  }, function(case) is_default_case(case) && is_linear_case(case) && case$driver == "block"),
  finite_differences = new_identity(function(case) {
    case$components <- 1
    minus(case_interval(case), around(grid_value(case), 1e-4))
  }, function(case) is_default_case(case) && is_grid_case(case)),
  # The other methods' intervals leave out their bias, which is a few percent on six steps.
  other_method = new_identity(function(case) {
    default <- case_interval(case, 1, method = "model_tree")
    minus(case_interval(case), default + around(0 * default[, 1], 0.05 * default[, 2]))
  }, function(case) !is_default_case(case) && case$driver != "steep"),
  untranslated = new_identity(function(case) {
    in_r <- withr::with_options(list(treebsde.translate = FALSE), case_interval(case, 1))
    minus(in_r, case_interval(case))
  }),
  threads = new_identity(function(case) {
    same_numbers(solve_results(case), solve_results(case, n_threads = 2))
  }),
  workers = new_identity(function(case) {
    same_numbers(solve_results(case), solve_results(case, distributed = TRUE))
  }, function(case) isNamespaceLoaded("future") && future::nbrOfWorkers() > 1),
  saved = new_identity(function(case) {
    fit <- solve_case(case)
    saved <- unserialize(serialize(fit, NULL))
    use <- function(fit) {
      again <- solve_results(case, problem = fit$problem)
      if (case$method != "picard") again$paths <- simulate(fit, 20, seed = 1, n_steps = 3)$y
      again
    }
    same_numbers(use(saved), use(fit))
  }),
  # A region's trees have no interval. They are allowed 5% of the value and 0.3% of the state.
  region = new_identity(function(case) {
    side <- function(by) stats::setNames(case$x0[1] + by, case_assets(case)[1])
    fit <- solve_case(case, region = list(lower = side(-0.1), upper = side(0.1)))
    y <- predict(fit, x = moved_start(fit$problem, case, 0.07))$y
    minus(around(y, 0.003 + 0.05 * abs(y)), case_interval(moved_case(case, 0.07), 1))
  }, is_default_case),
  fresh_prediction = new_identity(function(case) {
    fit <- solve_case(case)
    found <- predict(fit, x = moved_start(fit$problem, case, 0.07), interval = TRUE)
    minus(cbind(c(found$lower), c(found$upper)), case_interval(moved_case(case, 0.07), 1))
  }, is_open_case),
  # Until something is paid, the discounted Y is a martingale. The trees are allowed 3%.
  exposure = new_identity(function(case) {
    fit <- solve_case(case)
    time <- case$span / 7
    exposure <- fbsde_exposure(fit, case$start + time, n_paths = 4096, seed = 1)
    fbsde_hedge(fit, n_paths = 50, n_steps = 6, seed = 1)
    y <- exp(-case$rate * time) * (exposure$positive - exposure$negative)
    minus(around(y, 0.001 + 0.03 * abs(y)), unname(confint(fit)))
  }, function(case) {
    is_default_case(case) && case$driver == "block" && case$boundary %in% c("none", "reflecting") &&
      case$exercise != "always" && all(unlist(case$dates[c(case$events, "exercise", "stop")]) > 0)
  })
)

# Draw one of the identities that apply to a case.
draw_identity <- function(case, among = names(case_identities)) {
  names <- names(Filter(function(identity) identity$applies(case), case_identities[among]))
  withr::with_seed(-case$seed, sample(names, 1))
}

# Check one identity. Gives its `score` and `half_width`, or else the `error`, and any `warnings`.
check_identity <- function(case, name) {
  warnings <- character()
  note <- function(cause) {
    warnings <<- union(warnings, class(cause)[1])
    invokeRestart("muffleWarning")
  }
  find_gap <- case_identities[[name]]$gap
  gap <- tryCatch(withCallingHandlers(find_gap(case), warning = note), error = identity)
  if (inherits(gap, "error")) {
    return(list(error = gap, warnings = warnings))
  }
  list(score = miss_score(gap), half_width = max(gap[, 2] - gap[, 1]) / 2, warnings = warnings)
}

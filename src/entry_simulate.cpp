// Whole forward paths, for R.
#include <cmath>

#include "glue/fields.h"
#include "glue/problem.h"
#include "paths/simulate_contract.h"
#include "paths/visited.h"

namespace {

using namespace treebsde;

Rcpp::RObject allocate_paths(int n_paths, size_t n_times, size_t width) {
  return Rcpp::unwindProtect([=] {
    return Rf_alloc3DArray(REALSXP, n_paths, static_cast<int>(n_times), static_cast<int>(width));
  });
}

}  // namespace

// [[Rcpp::export(rng = false)]]
SEXP core_simulate_forward(SEXP sde, const std::vector<double>& times, int n_paths, double seed,
                           int n_threads) {
  const auto forward = glue::read_process(sde);
  if (times.empty() || n_paths < 1) throw std::invalid_argument("There is nothing to simulate.");
  const glue::Fields fields(sde, "forward process");
  const size_t n_steps = times.size() - 1;
  const Rcpp::RObject x = allocate_paths(n_paths, n_steps + 1, forward->dim());
  const Rcpp::RObject dw = allocate_paths(n_paths, n_steps, forward->noise_dim());
  const Rcpp::List names = Rcpp::List::create(R_NilValue, R_NilValue, fields.get("state_names"));
  Rf_setAttrib(x, R_DimNamesSymbol, names);
  const auto total = static_cast<size_t>(n_paths);
  Team team = glue::make_team(n_threads, forward->runs_in_r());
  simulate(*forward, times, glue::read_seed(seed), {REAL(x), total, n_steps + 1},
           {REAL(dw), total, n_steps}, team);
  return Rcpp::List::create(Rcpp::Named("x") = x, Rcpp::Named("dw") = dw);
}

// `times` holds every date of the events, and `is_kept` marks those that are returned.
// [[Rcpp::export(rng = false)]]
SEXP core_simulate_contract(const Rcpp::List& problem, const std::vector<double>& times,
                            const std::vector<bool>& is_kept, int n_paths, double seed,
                            int n_threads) {
  using Rcpp::Named;
  const Problem parts = glue::read_problem(problem);
  if (times.size() != is_kept.size() || times.empty() || !is_kept[0] || n_paths < 1) {
    throw std::invalid_argument("There is nothing to simulate.");
  }
  const Dynamics dynamics = parts.dynamics();
  const auto n_kept = static_cast<size_t>(std::count(is_kept.begin(), is_kept.end(), true));
  const Rcpp::RObject x = allocate_paths(n_paths, n_kept, parts.n());
  const Rcpp::RObject before =
      dynamics.updates.empty() ? Rcpp::RObject() : allocate_paths(n_paths, n_kept, parts.n());
  const Rcpp::RObject dw = allocate_paths(n_paths, n_kept - 1, parts.d());
  const Rcpp::RObject paid = allocate_paths(n_paths, n_kept, parts.m());
  std::vector<double> ended(n_paths, NA_REAL);
  std::vector<int> left_in_step(n_paths);
  const auto array = [&](SEXP values, size_t n_times) {
    return PathArray{values == R_NilValue ? nullptr : REAL(values), ended.size(), n_times};
  };
  Team team = glue::make_team(n_threads, parts.runs_in_r());
  simulate_contract(dynamics, parts.events, times, is_kept, glue::read_seed(seed),
                    {array(x, n_kept), array(before, n_kept), array(dw, n_kept - 1),
                     array(paid, n_kept), ended.data(), left_in_step.data()},
                    team);
  return Rcpp::List::create(Named("x") = x, Named("dw") = dw, Named("paid") = paid,
                            Named("ended") = ended, Named("x_before") = before,
                            Named("left_in_step") = left_in_step);
}

// [[Rcpp::export(rng = false)]]
std::vector<double> core_find_remoteness(const Rcpp::List& problem,
                                         const std::vector<double>& times,
                                         const std::vector<double>& drift_shift,
                                         const Rcpp::NumericMatrix& x) {
  const Problem parts = glue::read_problem(problem);
  if (times.size() < 2 || static_cast<size_t>(x.ncol()) != parts.n() ||
      !(drift_shift.empty() || drift_shift.size() == parts.d())) {
    throw std::invalid_argument("The shapes of the arguments do not fit the problem.");
  }
  const Team team = glue::make_team(1, false);
  return find_remoteness(parts.dynamics(drift_shift), times, glue::view_of(x));
}

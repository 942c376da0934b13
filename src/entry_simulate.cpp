// Whole forward paths, for R.
#include <cmath>

#include "glue/fields.h"
#include "glue/problem.h"
#include "paths/simulate.h"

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

// What Greeks, exposures and hedges need of the core.
#include "glue/problem.h"
#include "glue/tally.h"
#include "paths/stored_paths.h"
#include "process/jump_drift.h"
#include "scheme/model_tree/pathwise_estimator.h"

using namespace treebsde;
using namespace treebsde::model_tree;

namespace {

using Numbers = std::vector<double>;

}  // namespace

// Each column of the result is the tally of one scramble's `size` points from `first` on.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_pathwise_greeks(const Rcpp::List& problem, const Rcpp::List& terms,
                                         size_t n_scrambles, size_t first, size_t size,
                                         size_t block_size, double seed, int n_threads) {
  const Problem parts = glue::read_problem(problem);
  const Matrix factor(glue::view_of(terms["factor"]));
  const double rho = terms["rho"];
  PathwisePlan plan{Rcpp::as<Numbers>(terms["sigma"]),
                    Rcpp::as<Numbers>(terms["drift_shift"]),
                    rho != 0 ? Correlation(parts.n(), rho) : Correlation(factor),
                    Matrix(glue::view_of(terms["precision"])),
                    terms["own"],
                    terms["shared"]};
  std::vector<PointRange> ranges;
  ranges.reserve(n_scrambles);
  for (size_t k = 0; k < n_scrambles; ++k)
    ranges.push_back({glue::read_seed(seed), k, first, size});
  Team team = glue::make_team(n_threads, parts.runs_in_r());
  const auto make = [&] { return std::make_unique<PathwiseEstimator>(parts, plan); };
  return glue::to_r(run_estimator(make, ranges, block_size, team));
}

// The states just before each time's events, as paths x (times n). No boundary may absorb.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_sobol_states(const Rcpp::List& problem, const std::vector<double>& times,
                                      size_t first, size_t size, double seed) {
  const Problem parts = glue::read_problem(problem);
  const Team team = glue::make_team(1, false);
  SobolNoise noise;
  noise.restart({glue::read_seed(seed), 0, first, size});
  Dynamics dynamics = parts.dynamics();
  dynamics.least_jumps = 0;
  StoredPaths paths(dynamics, times);
  paths.start(noise, size);
  Matrix states(size, times.size() * parts.n());
  while (true) {
    for (size_t j = 0; j < parts.n(); ++j) {
      double* column = states.col(paths.node() + times.size() * j);
      if (paths.node() == 0) {
        std::fill_n(column, size, parts.forward->x0()[j]);
      } else {
        std::copy_n(paths.x_before().col(j), size, column);
      }
    }
    if (paths.node() == 0) return glue::to_r(states);
    paths.step_back();
  }
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_jump_drift(SEXP sde, double t, const Rcpp::NumericMatrix& x) {
  const auto forward = glue::read_process(sde);
  if (glue::view_of(x).cols != forward->dim()) {
    throw std::invalid_argument("`x` does not fit the forward process.");
  }
  const Team team = glue::make_team(1, false);
  return glue::to_r(jump_drift(*forward, t, glue::view_of(x)));
}

// The driver at a given jump term `u`, which is shaped like `y`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_jump_driver(const Rcpp::List& problem, double t,
                                     const Rcpp::NumericMatrix& x, const Rcpp::NumericMatrix& y,
                                     const Rcpp::NumericMatrix& z, const Rcpp::NumericMatrix& u) {
  const Problem parts = glue::read_problem(problem);
  const size_t rows = x.nrow();
  const size_t m = parts.own_m();
  const auto has_width = [rows](const Rcpp::NumericMatrix& block, size_t cols) {
    return glue::view_of(block).rows == rows && glue::view_of(block).cols == cols;
  };
  if (!has_width(x, parts.n()) || !has_width(y, m) || !has_width(z, m * parts.d()) ||
      !has_width(u, m)) {
    throw std::invalid_argument("The shapes of the arguments do not fit the function.");
  }
  // See with_jump_term().
  Matrix z_and_u(rows, m * (parts.d() + (parts.has_jump_term ? 1 : 0)));
  double* rest = std::copy(z.begin(), z.end(), z_and_u.data());
  if (parts.has_jump_term) {
    const double unit = std::sqrt(parts.jump_intensity());
    std::transform(u.begin(), u.end(), rest, [unit](double term) { return term / unit; });
  }
  Matrix f(rows, m);
  parts.driver(t, glue::view_of(x), glue::view_of(y), z_and_u, f);
  return glue::to_r(f);
}

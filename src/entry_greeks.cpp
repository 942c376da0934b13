// What Greeks and exposures need of the core.
#include "glue/problem.h"
#include "glue/tally.h"
#include "paths/stored_paths.h"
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

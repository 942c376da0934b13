// The default method's fresh paths. Each row of `ranges` is a task: a scramble, its first point and
// a count of points. Each result is a tally, with one column a task.
#include "glue/model.h"
#include "glue/problem.h"
#include "glue/tally.h"
#include "scheme/model_tree/direct_estimator.h"
#include "scheme/model_tree/linear_part.h"
#include "scheme/model_tree/stopping_profile.h"
#include "scheme/model_tree/tree_estimator.h"

using namespace treebsde;
using namespace treebsde::model_tree;

namespace {

using Numbers = std::vector<double>;

std::vector<Level> read_levels(const Rcpp::List& stored) {
  std::vector<Level> levels;
  for (const Rcpp::List level : stored) {
    levels.push_back({Rcpp::as<std::vector<size_t>>(level["nodes"]), level["value_weight"],
                      level["bias_weight"], Matrix(glue::view_of(level["z_weights"]))});
  }
  return levels;
}

std::vector<PointRange> read_ranges(const Rcpp::NumericMatrix& stored, double seed) {
  const ConstView table = glue::view_of(stored);
  std::vector<PointRange> ranges;
  for (size_t i = 0; i < table.rows; ++i) {
    const auto field = [&](size_t j) { return static_cast<std::uint64_t>(table(i, j)); };
    ranges.push_back({glue::read_seed(seed), field(0), field(1), static_cast<size_t>(field(2))});
  }
  return ranges;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_tree_estimate(const Rcpp::List& problem, const Rcpp::List& fit,
                                       const Rcpp::NumericMatrix& ranges, size_t block_size,
                                       double seed, int n_threads) {
  const Problem parts = glue::read_problem(problem);
  const Model model = glue::read_model(fit["model"], parts);
  const std::vector<Level> levels = read_levels(fit["levels"]);
  Team team = glue::make_team(n_threads, parts.runs_in_r());
  const auto make = [&] { return std::make_unique<TreeEstimator>(parts, model, levels); };
  return glue::to_r(run_estimator(make, read_ranges(ranges, seed), block_size, team));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_direct_estimate(const Rcpp::List& problem, const Rcpp::List& fit,
                                         const Rcpp::NumericMatrix& ranges, size_t block_size,
                                         double seed, int n_threads) {
  Problem parts = glue::read_problem(problem);
  if (fit.containsElementNamed("linear_part")) {
    const Rcpp::List part = fit["linear_part"];
    parts.terminal = terminal_without(
        parts, {Rcpp::as<Numbers>(part["slopes"]), Rcpp::as<Numbers>(part["growths"])});
  }
  const DirectPlan plan{Rcpp::as<Numbers>(fit["times"]), read_levels(fit["levels"]),
                        Rcpp::as<Numbers>(fit["drift_shift"]), Rcpp::as<Numbers>(fit["direction"]),
                        Rcpp::as<Numbers>(fit["centre"])};
  Team team = glue::make_team(n_threads, parts.runs_in_r());
  const auto make = [&] { return std::make_unique<DirectEstimator>(parts, plan); };
  return glue::to_r(run_estimator(make, read_ranges(ranges, seed), block_size, team));
}

// [[Rcpp::export(rng = false)]]
bool core_can_estimate_directly(const Rcpp::List& problem, const std::vector<double>& times,
                                const std::vector<double>& drift_shift) {
  const Problem parts = glue::read_problem(problem);
  const Team team = glue::make_team(1, false);
  return can_estimate_directly(parts, {times, {}, drift_shift, {}, {}});
}

// NULL if the terminal value has none.
// [[Rcpp::export(rng = false)]]
SEXP core_linear_part(const Rcpp::List& problem, const std::vector<double>& times,
                      const std::vector<double>& drift_shift) {
  const Problem parts = glue::read_problem(problem);
  const Team team = glue::make_team(1, false);
  const LinearPart part = find_linear_part(parts, times, drift_shift);
  if (part.slopes.empty()) return R_NilValue;
  return Rcpp::List::create(Rcpp::Named("slopes") = part.slopes,
                            Rcpp::Named("growths") = part.growths);
}

// [[Rcpp::export(rng = false)]]
std::vector<double> core_value_by_node(const Rcpp::List& problem, const Rcpp::List& model,
                                       double seed) {
  const Problem parts = glue::read_problem(problem);
  const Team team = glue::make_team(1, false);
  return value_by_node(parts, glue::read_model(model, parts), glue::read_seed(seed));
}

// The increments of one range of paths, step after step, for tests.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_sobol_path(const std::vector<double>& times,
                                    const Rcpp::NumericMatrix& range, size_t d, double seed) {
  const PointRange points = read_ranges(range, seed).at(0);
  SobolNoise noise;
  noise.restart(points);
  std::vector<Matrix> increments(times.size() - 1, Matrix(points.size, d));
  noise.draw_path(times, increments);
  Matrix all(points.size, d * increments.size());
  for (size_t step = 0; step < increments.size(); ++step) {
    std::copy_n(increments[step].data(), points.size * d, all.col(d * step));
  }
  return glue::to_r(all);
}

// The model-tree method. R decides what to run next; each function here is one kind of run.

#include <deque>

#include "glue/model.h"
#include "glue/problem.h"
#include "glue/tally.h"
#include "paths/coarse_paths.h"
#include "scheme/model_tree/branching.h"
#include "scheme/model_tree/driver_slopes.h"
#include "scheme/model_tree/evaluate.h"
#include "scheme/model_tree/features/selection.h"
#include "scheme/model_tree/predict.h"
#include "scheme/model_tree/train.h"

namespace {

namespace glue = treebsde::glue;
namespace model_tree = treebsde::model_tree;
using Rcpp::Named;
using treebsde::Matrix;
using treebsde::Problem;
using treebsde::Purpose;
using treebsde::Team;

std::vector<model_tree::Level> read_levels(const Rcpp::List& stored) {
  std::vector<model_tree::Level> levels;
  for (const Rcpp::List level : stored) {
    levels.push_back({Rcpp::as<std::vector<size_t>>(level["nodes"]), level["value_weight"],
                      level["bias_weight"], Matrix(glue::view_of(level["z_weights"]))});
  }
  return levels;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
int core_model_tree_block_size(const Rcpp::List& problem) {
  return static_cast<int>(model_tree::block_size(glue::read_problem(problem)));
}

// [[Rcpp::export(rng = false)]]
std::vector<double> core_model_tree_step_work(const std::vector<size_t>& n_features, size_t width,
                                              size_t m) {
  std::vector<double> work(n_features.size());
  std::transform(n_features.begin(), n_features.end(), work.begin(),
                 [=](size_t k) { return model_tree::step_work(k, width, m); });
  return work;
}

// 0 for first order, 1 for second and 2 for exact.
// [[Rcpp::export(rng = false)]]
int core_step_order(const Rcpp::List& problem) {
  return static_cast<int>(glue::read_problem(problem).forward->order());
}

// [[Rcpp::export(rng = false)]]
double core_coarsening_gap(const Rcpp::List& problem, const std::vector<double>& times,
                           double seed) {
  const Problem parts = glue::read_problem(problem);
  const Team team = glue::make_team(1, false);
  return treebsde::coarsening_gap(parts.dynamics(), times,
                                  {glue::read_seed(seed), Purpose::kProbing, 2});
}

// `model` may hold only `times`.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_measure_driver(const Rcpp::List& problem, const Rcpp::List& model, double seed) {
  const Problem parts = glue::read_problem(problem);
  const Team team = glue::make_team(1, false);
  const model_tree::DriverSlopes slopes = model_tree::measure_driver(
      parts,
      model.size() > 1 ? glue::read_model(model, parts)
                       : model_tree::Model{Rcpp::as<std::vector<double>>(model["times"]), {}, {}},
      glue::read_seed(seed));
  return Rcpp::List::create(Named("drift_shift") = slopes.drift_shift,
                            Named("stiffness") = slopes.stiffness,
                            Named("z_steepness") = slopes.z_steepness);
}

// `earlier` is a model whose features are taken over, or an empty list.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_model_tree_train(const Rcpp::List& problem, const std::vector<double>& times,
                                 const std::vector<double>& drift_shift, size_t n_paths,
                                 size_t block_size, size_t max_leaves, const Rcpp::List& earlier,
                                 double seed, int n_threads) {
  const Problem parts = glue::read_problem(problem);
  Team team = glue::make_team(n_threads, parts.runs_in_r());
  const bool has_earlier = earlier.size() > 0;
  const model_tree::Model donor =
      has_earlier ? glue::read_model(earlier, parts) : model_tree::Model();
  const model_tree::TrainingPlan plan{times,
                                      drift_shift,
                                      n_paths,
                                      block_size,
                                      max_leaves,
                                      glue::read_seed(seed),
                                      has_earlier ? &donor : nullptr};
  return glue::write_model(model_tree::train(parts, plan, team));
}

// The model's own Y and Z at the start, before any exercise, and the Z of an arbitrary gradient,
// which is zero for just those Brownian motions that move nothing there.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_model_tree_start(const Rcpp::List& problem, const Rcpp::List& model) {
  const Problem parts = glue::read_problem(problem);
  const model_tree::Model fitted = glue::read_model(model, parts);
  model_tree::NodeFit fit(parts, fitted);
  const treebsde::ConstView x0{parts.forward->x0().data(), 1, parts.n()};
  fit.predict(0, x0, {});
  treebsde::Diffusion diffusion;
  parts.forward->diffusion(parts.start, x0, diffusion);
  Matrix gradient(1, parts.n());
  treebsde::Stream({0, Purpose::kProbing, 0}).fill_normal(gradient.data(), gradient.size());
  Matrix any_z(1, parts.d());
  diffusion.gradient_times(gradient, any_z);
  return Rcpp::List::create(Named("y") = glue::to_r(fit.y()), Named("z") = glue::to_r(fit.z()),
                            Named("any_z") = glue::to_r(any_z));
}

// Task i covers the paths from firsts[i] up to ends[i].
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_model_tree_evaluate(const Rcpp::List& problem, const Rcpp::List& model,
                                             const Rcpp::List& levels,
                                             const std::vector<size_t>& firsts,
                                             const std::vector<size_t>& ends, size_t block_size,
                                             double seed, int n_threads) {
  const Problem parts = glue::read_problem(problem);
  const model_tree::Model fitted = glue::read_model(model, parts);
  const std::vector<model_tree::Level> grids = read_levels(levels);
  Team team = glue::make_team(n_threads, parts.runs_in_r());
  std::deque<model_tree::Evaluator> evaluators;
  while (evaluators.size() < team.size()) evaluators.emplace_back(parts, fitted, grids);
  std::vector<treebsde::Tally> tallies(firsts.size());
  team.for_each(firsts.size(), [&](size_t task, size_t thread) {
    for (size_t first = firsts[task]; first < ends[task]; first += block_size) {
      evaluators[thread].add_block({glue::read_seed(seed), Purpose::kEvaluation, first},
                                   std::min(block_size, ends[task] - first), tallies[task]);
    }
  });
  return glue::to_r(tallies);
}

// Draws paths as the evaluation does and drops them: the floor under its cost, for benchmarks.
// [[Rcpp::export(rng = false)]]
void core_model_tree_walk(const Rcpp::List& problem, const std::vector<double>& times,
                          int n_paths) {
  const Problem parts = glue::read_problem(problem);
  const size_t block_size = model_tree::block_size(parts);
  const auto paths = treebsde::make_paths(parts.dynamics(), times);
  for (size_t first = 0; first < static_cast<size_t>(n_paths); first += block_size) {
    treebsde::PseudoRandomNoise noise({0, Purpose::kEvaluation, first});
    paths->start(noise, block_size);
    while (paths->node() > 0) paths->step_back();
  }
}

// For each task, the mean of its samples (m rows) and the variance of that mean (m rows).
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_model_tree_branch(const Rcpp::List& problem, const Rcpp::List& model,
                                           const std::vector<size_t>& steps,
                                           const std::vector<size_t>& blocks, size_t size,
                                           double seed, int n_threads) {
  const Problem parts = glue::read_problem(problem);
  const model_tree::Model fitted = glue::read_model(model, parts);
  Team team = glue::make_team(n_threads, parts.runs_in_r());
  Matrix moments(2 * parts.m(), steps.size());
  team.for_each(steps.size(), [&](size_t task, size_t /*thread*/) {
    model_tree::estimate_regression_bias(parts, fitted, steps[task], size,
                                         {glue::read_seed(seed), Purpose::kBranching, blocks[task]},
                                         {moments.col(task), parts.m(), 2});
  });
  return glue::to_r(moments);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_model_tree_predict(const Rcpp::List& problem, const Rcpp::List& model, double t,
                                   const Rcpp::NumericMatrix& x) {
  const Problem parts = glue::read_problem(problem);
  const Team team = glue::make_team(1, false);
  const model_tree::Prediction result =
      model_tree::predict(parts, glue::read_model(model, parts), t, glue::view_of(x));
  return Rcpp::List::create(Named("y") = glue::to_r(result.y), Named("z") = glue::to_r(result.z),
                            Named("outside") = result.is_outside,
                            Named("exercise") = result.is_exercised);
}

// The model-tree method. R decides what to run next; each function here is one kind of run.

#include "glue/model.h"
#include "glue/problem.h"
#include "glue/tally.h"
#include "paths/coarse_paths.h"
#include "scheme/model_tree/branching.h"
#include "scheme/model_tree/cost.h"
#include "scheme/model_tree/driver_slopes.h"
#include "scheme/model_tree/nested_dual.h"
#include "scheme/model_tree/predict.h"
#include "scheme/model_tree/schedule.h"
#include "scheme/model_tree/start.h"
#include "scheme/model_tree/train.h"

namespace {

namespace glue = treebsde::glue;
namespace model_tree = treebsde::model_tree;
using Rcpp::Named;
using treebsde::Matrix;
using treebsde::Problem;
using treebsde::Purpose;
using treebsde::Team;

}  // namespace

// What the plan of a solve needs to know of a problem.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_describe_problem(const Rcpp::List& problem) {
  const Problem parts = glue::read_problem(problem);
  const std::array<const char*, 4> orders{"first", "second", "exact", "closed form"};
  const treebsde::Dynamics dynamics = parts.dynamics();
  const model_tree::Schedule schedule = model_tree::read_schedule(parts);
  return Rcpp::List::create(
      Named("order") = orders.at(static_cast<size_t>(model_tree::path_order(dynamics))),
      Named("width") = parts.width(), Named("block_size") = model_tree::block_size(parts),
      Named("event_dates") = schedule.nodes, Named("is_american") = schedule.has_all_times,
      Named("has_boundary") = !parts.boundaries.empty(), Named("n_layers") = parts.n_layers,
      Named("n_jumps") = parts.n_jumps(), Named("has_choice") = parts.choice() != nullptr,
      Named("is_linear") = parts.driver.traits().is_linear,
      Named("driver_reads_x") = parts.driver.traits().reads_x,
      Named("is_continuous") = schedule.is_continuous,
      Named("steps_in_r") = parts.driver.runs_in_r() || parts.forward->runs_in_r());
}

// `model` may be an empty list.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_model_tree_cost(const Rcpp::List& problem, const Rcpp::List& model) {
  const Problem parts = glue::read_problem(problem);
  const model_tree::Model fitted =
      model.size() > 0 ? glue::read_model(model, parts) : model_tree::Model();
  // Memory stands still, and costs next to nothing.
  Problem moving = parts;
  moving.forward = parts.own_forward;
  const model_tree::Cost cost = model_tree::with_schedule(
      model_tree::estimate_cost(moving, fitted), parts, std::max<size_t>(fitted.steps.size(), 1));
  return Rcpp::List::create(
      Named("direct_step") = cost.direct_step, Named("direct_path") = cost.direct_path,
      Named("sweep_step") = cost.sweep_step, Named("training_step") = cost.training_step,
      Named("selection") = cost.selection);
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

// [[Rcpp::export(rng = false)]]
Rcpp::List core_model_tree_start(const Rcpp::List& problem, const Rcpp::List& model) {
  const Problem parts = glue::read_problem(problem);
  const model_tree::Start start = model_tree::model_start(parts, glue::read_model(model, parts));
  return Rcpp::List::create(Named("y") = glue::to_r(start.y), Named("z") = glue::to_r(start.z));
}

// [[Rcpp::export(rng = false)]]
std::vector<bool> core_idle_motions(const Rcpp::List& problem) {
  return model_tree::idle_motions(glue::read_problem(problem));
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
  Matrix moments(2 * parts.own_m(), steps.size());
  team.for_each(steps.size(), [&](size_t task, size_t /*thread*/) {
    model_tree::estimate_regression_bias(parts, fitted, steps[task], size,
                                         {glue::read_seed(seed), Purpose::kBranching, blocks[task]},
                                         {moments.col(task), parts.own_m(), 2});
  });
  return glue::to_r(moments);
}

// A tally for each task, which is a number for its stream.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_nested_gaps(const Rcpp::List& problem, const Rcpp::List& model,
                                     bool is_upper, const std::vector<size_t>& tasks,
                                     size_t n_outer, size_t most_inner, double seed,
                                     int n_threads) {
  const Problem parts = glue::read_problem(problem);
  const model_tree::Model fitted = glue::read_model(model, parts);
  const model_tree::NestedPlan plan{is_upper ? treebsde::Side::kHolder : treebsde::Side::kIssuer,
                                    n_outer, most_inner};
  Team team = glue::make_team(n_threads, parts.runs_in_r());
  std::vector<treebsde::Tally> tallies(tasks.size());
  team.for_each(tasks.size(), [&](size_t k, size_t /*thread*/) {
    // Far from the blocks of the branching paths.
    const std::uint64_t block = (std::uint64_t{1} << 62U) + tasks[k];
    model_tree::add_nested_gaps(parts, fitted, plan,
                                {glue::read_seed(seed), Purpose::kBranching, block}, tallies[k]);
  });
  return glue::to_r(tallies);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_model_tree_predict(const Rcpp::List& problem, const Rcpp::List& model, double t,
                                   const Rcpp::NumericMatrix& x, size_t n_paths) {
  const Problem parts = glue::read_problem(problem);
  const Team team = glue::make_team(1, false);
  const model_tree::Prediction result =
      model_tree::predict(parts, glue::read_model(model, parts), t, glue::view_of(x), n_paths);
  return Rcpp::List::create(Named("y") = glue::to_r(result.y), Named("z") = glue::to_r(result.z),
                            Named("outside") = result.is_outside,
                            Named("exercise") = result.is_exercised);
}

#include "scheme/model_tree/stopping_profile.h"

#include <cmath>

#include "scheme/model_tree/node_fit.h"

namespace treebsde::model_tree {

std::vector<double> value_by_node(const Problem& problem, const Model& model, std::uint64_t seed) {
  const size_t rows = block_size(problem);
  const auto paths = make_paths(problem.dynamics(model.drift_shift), model.times);
  PseudoRandomNoise noise({seed, Purpose::kProbing, 0});
  paths->start(noise, rows);
  Matrix paid(rows, problem.m());
  problem.final_value(paths->x(), paid);
  std::vector<size_t> last_node(paid.size(), paths->node());

  NodeFit fit(problem, model);
  Matrix value, goes_on;
  Decisions decisions;
  while (paths->node() > 0) {
    paths->step_back();
    fit.complete(paths->node(), paths->x(), {});
    value.assign(fit.y());
    fit.events().apply(value, decisions);
    goes_on.assign(rows, problem.m(), 1);
    fit.events().carry(decisions, goes_on);
    for (size_t i = 0; i < paid.size(); ++i) {
      if (goes_on.data()[i] != 0) continue;
      paid.data()[i] = value.data()[i];
      last_node[i] = paths->node();
    }
  }
  std::vector<double> totals(model.times.size());
  for (size_t i = 0; i < paid.size(); ++i) totals[last_node[i]] += std::abs(paid.data()[i]);
  return totals;
}

}  // namespace treebsde::model_tree

// Fits one tree for each step, from the horizon back, to the pathwise values of a sample.
#pragma once

#include <cstdint>
#include <vector>

#include "base/team.h"
#include "scheme/model_tree/model.h"

namespace treebsde::model_tree {

struct TrainingPlan {
  std::vector<double> times;
  std::vector<double> drift_shift;
  size_t n_paths = 0;  // rounded up to whole blocks
  size_t block_size = 0;
  size_t max_leaves = 0;
  std::uint64_t seed = 0;

  // A model whose features are taken over, or null to choose them afresh.
  const Model* earlier = nullptr;
};

Model train(const Problem& problem, const TrainingPlan& plan, Team& team);

}  // namespace treebsde::model_tree

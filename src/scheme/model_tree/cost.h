// What the method's parts cost, in rough nanoseconds of one core. Work is counted from sizes alone,
// so that no decision depends on the machine.
#pragma once

#include <vector>

#include "scheme/problem.h"

namespace treebsde::model_tree {

// Each is for one path.
struct Cost {
  double direct_step;  // one step of DirectEstimator, on one grid
  double direct_path;  // its work at the horizon
  double sweep_step;   // one step of TreeEstimator, on average, with its coarse grids
  double training_step;
  double selection;  // choosing features, for each path that takes part
};

// `n_features` has the count of each step of a model.
Cost estimate_cost(const Problem& problem, const std::vector<size_t>& n_features);

}  // namespace treebsde::model_tree

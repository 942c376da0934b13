// What the method's parts cost, in rough nanoseconds of one core. Work is counted from sizes alone,
// so that no decision depends on the machine.
#pragma once

#include "scheme/model_tree/model.h"

namespace treebsde::model_tree {

// Each is for one path.
struct Cost {
  double direct_step;  // one step of DirectEstimator, on one grid
  double direct_path;  // its work at the horizon
  double sweep_step;   // one step of TreeEstimator, on average, with its coarse grids
  double training_step;
  double selection;  // choosing features, for each path that takes part
};

// A model without steps stands for one with a single coordinate as its feature.
Cost estimate_cost(const Problem& problem, const Model& model);

}  // namespace treebsde::model_tree

// How the driver depends on Y and Z along paths, which decides the drift shift and the longest
// step.
#pragma once

#include <cstdint>
#include <vector>

#include "scheme/model_tree/model.h"

namespace treebsde::model_tree {

// Each rate is scaled by its own step's length over the grid's longest.
struct DriverSlopes {
  std::vector<double> drift_shift;  // the median of f_z; empty if negligible
  double stiffness = 0;             // a high quantile of |f_y|
  double z_steepness = 0;           // a high quantile of |f_z - drift_shift|^2
};

// A model without steps stands for the guess that Y is the terminal value and Z is zero.
DriverSlopes measure_driver(const Problem& problem, const Model& model, std::uint64_t seed);

}  // namespace treebsde::model_tree

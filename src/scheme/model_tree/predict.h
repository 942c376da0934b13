// Y and Z at any time and state, linear in time between the model's steps.
#pragma once

#include <vector>

#include "scheme/model_tree/model.h"

namespace treebsde::model_tree {

struct Prediction {
  Matrix y;
  Matrix z;
  std::vector<bool> is_outside;
  std::vector<bool> is_exercised;
};

Prediction predict(const Problem& problem, const Model& model, double t, ConstView x);

}  // namespace treebsde::model_tree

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

// On a date, x is the state and Y the value before the events. Z is that after them, unless they
// end the contract. Only the first layer is given.
Prediction predict(const Problem& problem, const Model& model, double t, ConstView x);

}  // namespace treebsde::model_tree

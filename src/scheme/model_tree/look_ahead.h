// Y and Z inside a step at whose end, or within which, something happens.
//
// A blend of the step's two ends would mix the two sides of a date, or states with and without a
// fixing. So a few paths go from each state to the step's end, through any updates, and take their
// values there. All states get the same noise.
#pragma once

#include "scheme/model_tree/node_values.h"

namespace treebsde::model_tree {

bool needs_look_ahead(const Problem& problem, const Model& model, size_t step);

// `x` and the result are those after any events of time t, which `step` holds. A state is outside
// where its paths are, or where they leave Z in doubt.
Prediction look_ahead(const Problem& problem, const Model& model, size_t step, double t,
                      ConstView x, size_t n_paths);

}  // namespace treebsde::model_tree

// Y and Z at any time and state. Between two of the model's steps they are linear in time, unless a
// date is at hand; see look_ahead.h.
#pragma once

#include "scheme/model_tree/model.h"
#include "scheme/model_tree/node_values.h"

namespace treebsde::model_tree {

// On a date, the state, Y and Z are those before the events. Only the first layer is given. Looking
// ahead takes `n_paths` from each state, which is even.
Prediction predict(const Problem& problem, const Model& model, double t, ConstView x,
                   size_t n_paths);

}  // namespace treebsde::model_tree

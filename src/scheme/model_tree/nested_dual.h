// The dual bound with the martingale of the fitted rule's own value (Andersen and Broadie 2004,
// doi:10.1287/mnsc.1040.0258). Its distance from the rule's value is of second order in the model's
// error, where that of the model's martingale is of first order.
//
// On each date of an outer path, inner paths find the value of going on. They are swept through the
// model, so few are needed, and more are drawn only while the choice is too close to call.
#pragma once

#include "base/tally.h"
#include "scheme/model_tree/model.h"

namespace treebsde::model_tree {

struct NestedPlan {
  Side side;
  size_t n_outer;
  size_t most_inner;
};

// For a value with one component. Adds "gap" and "gap2", the sum and the sum of squares of what the
// side gains by foresight, and "steps", the count of steps that paths took.
void add_nested_gaps(const Problem& problem, const Model& model, const NestedPlan& plan,
                     StreamKey key, Tally& tally);

}  // namespace treebsde::model_tree

// Measures the bias that the model's error leaves in a sweep.
//
// A sweep is exact to first order in the error e of (Y, Z), so what it misses is the integral of
// f''[e, e] / 2. One path gives only a noisy estimate of e, whose square would be mostly noise.
// Here a path branches in two at one step, which gives two independent estimates a and b, and
// f''[a, b] has the right mean. Each branch is a pair with opposite first increments, so that the
// noise of later steps cancels. The result sees what every feature misses, which a comparison of
// two fits cannot. Under a guide, it also has what the driver lacks of the whole one.
#pragma once

#include "random/stream.h"
#include "scheme/model_tree/model.h"

namespace treebsde::model_tree {

// Estimates, from `size` paths, one step's contribution to the true Y0 less the sweep's. `out` is
// m x 2 and gets the estimate and its variance.
void estimate_regression_bias(const Problem& problem, const Model& model, size_t step, size_t size,
                              StreamKey key, View out);

}  // namespace treebsde::model_tree

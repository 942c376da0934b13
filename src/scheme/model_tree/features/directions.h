// Structure in samples of a gradient (one row a state, one column a coordinate).
#pragma once

#include <vector>

#include "base/matrix.h"

namespace treebsde::model_tree {

// The few directions that hold most of the gradients, each as an n x 1 matrix of weights, best
// first. Column j is measured in units of `scales[j]`. There are none if the gradients point
// every way.
std::vector<Matrix> leading_directions(const std::vector<Matrix>& gradients,
                                       const std::vector<double>& scales, size_t most);

// Polynomials h_j such that the gradient is near s (h_1'(v_1), ..., h_n'(v_n)) for some number s
// at each state, as it is for any function of sum h_j(v_j). The result is n x degree and holds the
// weights of v, v^2 and so on.
Matrix additive_polynomial(ConstView gradient, ConstView v, size_t degree);

}  // namespace treebsde::model_tree

// Least squares by normal equations, for fits with few columns and many rows.
#pragma once

#include "base/matrix.h"

namespace treebsde {

// Adds rows' rows to the lower triangle of `gram`.
void add_gram(ConstView rows, View gram);

struct LeastSquaresFit {
  Matrix coefficients;                 // inputs x targets
  std::vector<double> squared_errors;  // one sum a target
};

// `gram` is that of the inputs followed by `n_targets` targets. Combinations of inputs whose
// relative mean square is below about `ridge` are shrunk away, so repeated columns are harmless.
LeastSquaresFit solve_gram(ConstView gram, size_t n_targets, double ridge = 1e-9);

}  // namespace treebsde

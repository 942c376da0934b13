// Least squares by normal equations, for fits with few columns and many rows.
#pragma once

#include "base/matrix.h"

namespace treebsde {

// Adds rows' rows to the lower triangle of `gram`, for rows of inputs followed by targets. No fit
// needs the product of two targets, so `gram` has a column for each input, and a last one for every
// target's own square.
void add_gram(ConstView rows, View gram);

struct LeastSquaresFit {
  Matrix coefficients;                 // inputs x targets
  std::vector<double> squared_errors;  // one sum a target
};

// Combinations of inputs whose relative mean square is below about `ridge` are shrunk away, so
// repeated columns are harmless.
LeastSquaresFit solve_gram(ConstView gram, double ridge = 1e-9);

}  // namespace treebsde

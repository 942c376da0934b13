// Least squares by normal equations, for fits with few columns and many rows.
#pragma once

#include "base/matrix.h"

namespace treebsde {

// Adds rows' rows to the lower triangle of `gram`.
void add_gram(ConstView rows, View gram);

struct LeastSquaresFit {
  Matrix coefficients;                  // inputs x targets
  std::vector<double> squared_errors;  // one sum a target
};

// `gram` is that of the inputs followed by `n_targets` targets. A slight ridge makes columns that
// are zero or repeated harmless.
LeastSquaresFit solve_gram(ConstView gram, size_t n_targets);

}  // namespace treebsde

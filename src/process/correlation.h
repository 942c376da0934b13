// A square root L of a correlation matrix: correlated increments are L dW.
#pragma once

#include <vector>

#include "base/matrix.h"
#include "process/parameters.h"

namespace treebsde {

class Correlation {
 public:
  // The identity.
  Correlation() = default;

  // A dense lower-triangular factor.
  explicit Correlation(ConstView lower_factor) : lower_(lower_factor) {}

  // The Cholesky factor when every pair has correlation `rho`. Below the diagonal its columns are
  // constant, so applying it takes time linear in n.
  Correlation(size_t n, double rho);

  bool is_identity() const { return diagonal_.empty() && !is_dense(); }
  bool is_dense() const { return lower_.size() > 0; }

  // Replaces each row w by L w.
  void apply(View rows) const;

  // Replaces each row g by g L.
  void apply_transposed(View rows) const;

 private:
  Matrix lower_;
  std::vector<double> diagonal_;
  std::vector<double> below_;
};

// From the fields `correlation`, which may be absent, and for a matrix its `factor`.
Correlation read_correlation(const Parameters& stored);

}  // namespace treebsde

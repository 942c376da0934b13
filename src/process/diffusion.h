// The diffusion matrix b(t, x) on a block of paths, stored as compactly as its structure allows.
#pragma once

#include "base/matrix.h"
#include "process/correlation.h"

namespace treebsde {

class Diffusion {
 public:
  // Makes b = diag(scale) L and returns scale (paths x n) to fill. Null stands for L = I.
  View make_scaled(size_t n_paths, size_t n, const Correlation* correlation = nullptr);

  // Makes b a full matrix and returns it (paths x (n d), b_jk in column j + n k) to fill.
  View make_full(size_t n_paths, size_t n, size_t d);

  // dx (paths x n) = b dw.
  void times_noise(ConstView dw, View dx) const;

  // z (paths x d) = gradient b, for a gradient of paths x n. The two must not overlap.
  void gradient_times(ConstView gradient, View z) const;

  // out (paths x n) = the diagonal of b b'.
  void variances(View out) const;
  // Rough nanoseconds of times_noise() for one coordinate of one path, beyond a scaling.
  double work() const {
    if (is_full_)
      return n_ > 2 ? 0.6 * static_cast<double>(values_.cols()) / static_cast<double>(n_) : 0;
    return correlation_ != nullptr && correlation_->is_dense() ? 0.05 * static_cast<double>(n_) : 0;
  }
  // Paths x (n d), with b_jk in column j + n k.
  Matrix entries(size_t d) const;

 private:
  Matrix values_;
  size_t n_ = 0;
  bool is_full_ = false;
  const Correlation* correlation_ = nullptr;
};

}  // namespace treebsde

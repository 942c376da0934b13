// Sums across the columns of a block, which vectorise along the paths.
#pragma once

#include <vector>

#include "base/matrix.h"
#include "base/simd.h"

namespace treebsde {

// total[i] += the sum over j of weights[j] term(x(i, j)). Taking four columns at a time saves most
// of the stores, and columns without weight are not read.
template <class Term>
void add_columns(ConstView x, const std::vector<double>& weights, Term term, double* total) {
  simd::run([=, w = weights.data()] {
    size_t j = 0;
    for (; j + 4 <= x.cols; j += 4) {
      const double a = w[j], b = w[j + 1], c = w[j + 2], d = w[j + 3];
      if (a == 0 && b == 0 && c == 0 && d == 0) continue;
      simd::loop(x.rows, [=](size_t i) {
        total[i] += (a * term(x(i, j)) + b * term(x(i, j + 1))) +
                    (c * term(x(i, j + 2)) + d * term(x(i, j + 3)));
      });
    }
    for (; j < x.cols; ++j) {
      if (w[j] != 0) simd::loop(x.rows, [=, a = w[j]](size_t i) { total[i] += a * term(x(i, j)); });
    }
  });
}

inline void add_columns(ConstView x, const std::vector<double>& weights, double* total) {
  const auto itself = [](double value) { return value; };
  add_columns(x, weights, itself, total);
}

inline void add_squared_columns(ConstView x, const std::vector<double>& weights, double* total) {
  const auto square = [](double value) { return value * value; };
  add_columns(x, weights, square, total);
}

// Multiplies each row of `values` by its weight.
inline void weigh_rows(ConstView weights, View values) {
  for (size_t j = 0; j < values.cols; ++j) {
    simd::for_each(values.rows, [=](size_t i) { values(i, j) *= weights.data[i]; });
  }
}

}  // namespace treebsde

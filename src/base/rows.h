// Copies some rows of a block out, and back.
#pragma once

#include <vector>

#include "base/matrix.h"

namespace treebsde {

// Row i of `picked` becomes row `rows[i]` of `all`.
inline void pick_rows(ConstView all, const std::vector<size_t>& rows, Matrix& picked) {
  picked.resize(rows.size(), all.cols);
  for (size_t j = 0; j < all.cols; ++j) {
    for (size_t i = 0; i < rows.size(); ++i) picked(i, j) = all(rows[i], j);
  }
}

inline Matrix pick_rows(ConstView all, const std::vector<size_t>& rows) {
  Matrix picked;
  pick_rows(all, rows, picked);
  return picked;
}

inline void put_rows(ConstView picked, const std::vector<size_t>& rows, View all) {
  for (size_t j = 0; j < all.cols; ++j) {
    for (size_t i = 0; i < rows.size(); ++i) all(rows[i], j) = picked(i, j);
  }
}

}  // namespace treebsde

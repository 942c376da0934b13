// Predictors sorted once, for every tree that is grown on them.
#pragma once

#include <cstdint>
#include <vector>

#include "base/matrix.h"
#include "base/team.h"

namespace treebsde::cart {

// The bits that tell `count` things apart.
inline int bits_for(size_t count) {
  int bits = 1;
  while ((size_t{1} << bits) < count) ++bits;
  return bits;
}

class Predictors {
 public:
  // x must be finite, have under 2^30 rows, and stay in place while trees are grown.
  void sort(ConstView x, Team& team);

  ConstView x() const { return x_; }

  // For each feature in turn, the rows by increasing value.
  const std::uint32_t* order() const { return order_.data(); }
  bool has_ties(size_t feature) const { return has_ties_[feature] != 0; }

 private:
  void sort_feature(size_t feature, std::vector<std::uint32_t>& scratch);

  ConstView x_;
  std::vector<std::uint32_t> order_;
  std::vector<char> has_ties_;
  std::vector<std::vector<std::uint32_t>> scratch_;
};

}  // namespace treebsde::cart

// Fits the model of one leaf to a set of rows, and finds where to split them.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/matrix.h"
#include "tree/model_leaf.h"

namespace treebsde {

// Row numbers, in a random order.
struct RowSet {
  std::uint32_t* rows;
  size_t size;

  RowSet slice(size_t first, size_t most) const {
    return {rows + first, std::min(most, size - first)};
  }
};

struct LeafSplit {
  size_t feature;
  double threshold;
};

// A leaf is a vector of parameters in the order of LeafLayout. It is fitted in three stages, so
// that threads can share the middle one: frame(), gram() on parts of the rows, and solve().
class LeafFitter {
 public:
  using Leaf = std::vector<double>;

  LeafFitter(size_t n_features, ConstView inputs, ConstView targets);

  size_t n_terms() const { return terms_.size(); }

  // A leaf with centres and bounds for these rows, which predicts a constant.
  Leaf frame(RowSet set) const;

  // Each target's sum of squares about a framed leaf's constant, over all rows.
  std::vector<double> spreads(const Leaf& leaf) const;

  // The normal equations for a change in the leaf's coefficients.
  Matrix gram(const Leaf& leaf, RowSet set) const;

  // Completes the leaf and returns each target's sum of squared errors.
  std::vector<double> solve(ConstView gram, Leaf& leaf) const;

  // Along the feature in which the residuals show most pattern, near the middle of that pattern.
  // `weights` puts the targets' squared errors on one scale.
  std::optional<LeafSplit> propose_split(const Leaf& leaf, RowSet set, size_t min_leaf_size,
                                         const std::vector<double>& weights) const;

 private:
  void fill_design(const Leaf& leaf, RowSet set, Matrix& gathered, Matrix& design) const;

  InputLayout columns_;
  std::vector<LeafTerm> terms_;
  LeafLayout layout_;
  ConstView inputs_;
  ConstView targets_;
};

}  // namespace treebsde

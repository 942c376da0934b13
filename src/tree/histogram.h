// Bounds on the splits of a large node, from sums over bins of each feature.
//
// On noisy data the best split tends to shave a few rows off a large node, again and again. Moving
// the node's words each time would cost a pass over all of them; a histogram only takes out the
// rows that left.
#pragma once

#include <vector>

#include "tree/predictors.h"
#include "tree/sample.h"

namespace treebsde::cart {

class Histogram {
 public:
  // The sample's words are a plain list of its rows.
  void fill(const Predictors& predictors, const Sample& sample, const Node& node);
  void remove(const Word* rows, size_t count);

  const Rounding& rounding() const { return rounding_; }

  // For each feature, a number no less than its peak, and equal to it if it is near the highest.
  void bound_peaks(const Node& node, size_t min_leaf, float* peaks) const;

  // Rewrites the sample's list of rows in the order of a feature.
  void sort_rows(size_t feature, const Sample& sample) const;

 private:
  // A count and the sums of positive and of negative responses, which add as one number.
  using Cell = std::uint64_t;

  void add_changes(const Word* rows);

  const Predictors* predictors_ = nullptr;
  Rounding rounding_;
  std::int64_t total_ = 0;
  std::vector<Cell> cells_;    // by bin, then feature
  std::vector<Cell> of_row_;   // 0 for a row outside the node
  std::vector<Cell> changes_;  // by place in a list of rows
};

}  // namespace treebsde::cart

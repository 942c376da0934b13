// The best split of one node.
//
// A quick look at rounded responses bounds each feature's gain. Only the features that could win
// are then scanned in double precision, so the rounding never changes the split.
#pragma once

#include <vector>

#include "tree/histogram.h"

namespace treebsde::cart {

struct Split {
  size_t feature = 0;
  size_t n_left = 0;
  double gain = 0;        // 0 if there is no split
  Word* order = nullptr;  // the node's words, in the order of the feature
};

// A node needs 2 min_leaf rows. Of equal splits, the first feature's lowest threshold is taken.
class Splitter {
 public:
  void prepare(const Predictors& predictors, size_t min_leaf);

  // For a sample with words for every feature.
  Split find(const Sample& sample, const Node& node, const Rounding& rounding);

  // For a sample that only lists its rows. It leaves them in the order of the split.
  Split find(const Sample& sample, const Node& node, const Histogram& histogram);

  // The responses in the order of the split that was found last.
  const double* responses() const { return best_responses_.data(); }

 private:
  void screen(const Sample& sample);
  template <class OrderOf>
  Split settle(const Sample& sample, const Node& node, const Rounding& rounding, OrderOf order_of);
  Split scan_exactly(const Sample& sample, double mean, size_t feature, Word* order,
                     double* responses);

  const Predictors* predictors_ = nullptr;
  size_t min_leaf_ = 1;
  std::vector<double> inverse_;
  std::vector<float> inverse_root_;
  std::vector<float, CacheAligned<float>> weight_, offset_;
  std::vector<float> peaks_;
  std::vector<double> gains_, responses_, best_responses_;
};

}  // namespace treebsde::cart

// The best split of one node.
//
// A quick scan of rounded responses bounds each feature's gain. Only the features that could win
// are then scanned in double precision, so the rounding never changes the split.
#pragma once

#include <vector>

#include "tree/predictors.h"
#include "tree/tree.h"
#include "tree/words.h"

namespace treebsde::cart {

// A node's words, and what is needed to read them.
struct Sample {
  Word* words = nullptr;
  size_t size = 0;
  int label_bits = 0;
  const double* response = nullptr;    // by label
  const std::uint32_t* row = nullptr;  // by label; null where labels are rows
  double unit = 0;                     // the step to which responses were rounded

  size_t row_of(Word word) const {
    const Word label = word & label_mask(label_bits);
    return row != nullptr ? row[label] : label;
  }
};

struct Split {
  size_t feature = 0;
  size_t n_left = 0;
  double gain = 0;  // 0 if there is no split
};

class Splitter {
 public:
  void prepare(const Predictors& predictors, size_t min_leaf);

  // Needs 2 min_leaf rows. Of equal splits, takes the first feature's lowest threshold.
  Split find(const Sample& sample, const Node& node);

  // The responses in the order of the feature that find() chose.
  const double* responses() const { return best_responses_.data(); }

 private:
  double screen(const Sample& sample, const Node& node);
  Split scan_exactly(const Sample& sample, double mean, size_t feature, double* responses);

  const Predictors* predictors_ = nullptr;
  size_t min_leaf_ = 1;
  std::vector<double> inverse_;
  std::vector<float> inverse_root_;
  std::vector<float, CacheAligned<float>> weight_, offset_;
  std::vector<float> peaks_;
  std::vector<double> gains_, responses_, best_responses_;
};

}  // namespace treebsde::cart

// The rows of one node, as the search for a split reads them.
#pragma once

#include <cmath>

#include "tree/tree.h"
#include "tree/words.h"

namespace treebsde::cart {

struct Sample {
  Word* words = nullptr;
  size_t size = 0;
  int label_bits = 0;
  const double* response = nullptr;    // by label
  const std::uint32_t* row = nullptr;  // by label; null where labels are rows

  double response_of(Word word) const { return response[word & label_mask(label_bits)]; }
  size_t row_of(Word word) const {
    const Word label = word & label_mask(label_bits);
    return row != nullptr ? row[label] : label;
  }
};

// Responses as whole numbers of units away from a node's mean, small enough to share a word with a
// label. The node's descendants keep them for as long as they are fine enough.
class Rounding {
 public:
  Rounding() = default;
  Rounding(const Sample& sample, const Node& node, int label_bits)
      : origin_(node.mean), variance_(node.variance()), levels_(label_mask(31 - label_bits)) {
    double reach = 0;
    for (size_t i = 0; i < sample.size; ++i) {
      reach = std::max(reach, std::abs(sample.response_of(sample.words[i]) - origin_));
    }
    scale_ = levels_ / reach;
  }

  std::int32_t operator()(double response) const {
    return static_cast<std::int32_t>(
        static_cast<std::int64_t>((response - origin_) * scale_ + (levels_ + 0.5)) - levels_);
  }

  double scale() const { return scale_; }  // units in a response of 1
  bool is_coarse_for(const Node& node) const { return node.variance() * 256 < variance_; }
  bool is_off_centre_for(const Node& node) const {
    return (node.mean - origin_) * (node.mean - origin_) > node.variance();
  }

  // With S the sum of the first k of a node's n centred responses, a split gains
  // n S^2 / (k (n - k)). A feature's peak is its largest |S| / sqrt(k (n - k)), in units. This is
  // the most that a peak from rounded responses, in single precision, can be off by.
  double slack(const Node& node, size_t min_leaf) const {
    // Half a unit in each response moves S by at most k (n - k) / n.
    constexpr double kOfRounding = 0.51;
    const double error_of_mean = 0x1p-50 * std::abs(node.mean) + 1e-12 * std::sqrt(node.deviance);
    const double error_per_row = 0x1p-21 * levels_ + error_of_mean * scale_;
    return kOfRounding + error_per_row * std::sqrt(static_cast<double>(node.size) / min_leaf);
  }

 private:
  double origin_ = 0;
  double variance_ = HUGE_VAL;
  Word levels_ = 0;
  double scale_ = 0;
};

}  // namespace treebsde::cart

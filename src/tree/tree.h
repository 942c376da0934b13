// A binary regression tree with a constant in each leaf.
#pragma once

#include <cstdint>
#include <vector>

#include "base/matrix.h"

namespace treebsde::cart {

struct Node {
  int feature = -1;        // none in a leaf
  std::uint32_t left = 0;  // takes the rows below the threshold; the right child follows it
  double threshold = 0;
  double mean = 0;
  double deviance = 0;  // the sum of squares about the mean
  double gain = 0;      // the deviance that the split removes
  size_t size = 0;

  bool is_leaf() const { return feature < 0; }
  double variance() const { return deviance / static_cast<double>(size); }
  size_t child(ConstView x, size_t row) const { return left + !(x(row, feature) < threshold); }
};

// The root comes first, and children come after their parent.
using Tree = std::vector<Node>;

inline const Node& find_leaf(const Tree& tree, ConstView x, size_t row) {
  const Node* node = tree.data();
  while (!node->is_leaf()) node = &tree[node->child(x, row)];
  return *node;
}

// The nodes that the root reaches, level by level and from left to right.
std::vector<size_t> level_order(const Tree& tree);

// Trees one after another, each level by level, which fixes the links and where a tree ends.
struct PackedTrees {
  std::vector<int> feature;   // counted from 1; 0 marks a leaf
  std::vector<double> value;  // a split's threshold or a leaf's mean

  void append(const Tree& tree);
  void append(const PackedTrees& more);

  // Throws Damaged unless these are whole trees on at most `n_features` features.
  std::vector<Tree> unpack(size_t n_features) const;
};

}  // namespace treebsde::cart

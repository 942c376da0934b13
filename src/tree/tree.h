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

// For each of `rows` of x, in no set order, calls visit(row, the mean of its leaf). The rows go
// down together, so that a deep tree on many features does not wait for memory at every node.
template <class Visit>
void route(const Tree& tree, ConstView x, std::vector<std::uint32_t> rows, Visit visit) {
  struct Batch {
    size_t node, begin, end;
  };
  std::vector<std::uint32_t> right(rows.size());
  for (std::vector<Batch> waiting{{0, 0, rows.size()}}; !waiting.empty();) {
    const Batch batch = waiting.back();
    waiting.pop_back();
    const Node node = tree[batch.node];
    if (node.is_leaf()) {
      for (size_t i = batch.begin; i < batch.end; ++i) visit(rows[i], node.mean);
      continue;
    }
    size_t middle = batch.begin;
    for (size_t i = batch.begin; i < batch.end; ++i) {
      const std::uint32_t row = rows[i];
      rows[middle] = right[i - middle] = row;
      middle += node.child(x, row) == node.left;
    }
    std::copy_n(right.begin(), batch.end - middle, rows.begin() + middle);
    if (middle > batch.begin) waiting.push_back({node.left, batch.begin, middle});
    if (middle < batch.end) waiting.push_back({node.left + size_t{1}, middle, batch.end});
  }
}

// The mean of each row's leaf.
void predict(const Tree& tree, ConstView x, double* out);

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

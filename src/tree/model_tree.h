// A binary tree over features, with the model of model_leaf.h in each leaf.
#pragma once

#include <vector>

#include "base/matrix.h"
#include "tree/model_leaf.h"

namespace treebsde {

struct TreePrediction {
  Matrix level;       // rows x m
  Matrix slopes;      // rows x (m K), output j and feature k in column j + m k
  Matrix martingale;  // rows x m: the slopes' noise and the controls

  Matrix factors;  // scratch
  Matrix is_inside;
  Matrix nodes;
  std::vector<int> leaves;
};

class ModelTree {
 public:
  // Node 0 is the root. A row goes to `left` if its feature is at most the threshold, else to
  // `left` + 1. A leaf has `left` = 0.
  struct Nodes {
    std::vector<int> feature;
    std::vector<double> threshold;
    std::vector<int> left;
  };

  ModelTree() = default;

  // `leaves` has a row for each leaf, in the order of the nodes. Throws Damaged if the parts do
  // not make a tree.
  ModelTree(size_t n_features, size_t n_outputs, Nodes nodes, Matrix leaves);

  const Nodes& nodes() const { return nodes_; }
  const Matrix& leaves() const { return leaves_; }

  // The martingale is left out when `inputs` holds the features alone.
  void predict(ConstView inputs, TreePrediction& out) const;

 private:
  void find_leaves(ConstView inputs, TreePrediction& out) const;

  InputLayout inputs_{0};
  size_t n_outputs_ = 0;
  std::vector<LeafTerm> terms_;
  Nodes nodes_;
  Matrix leaves_;
  std::vector<int> leaf_of_node_;
};

}  // namespace treebsde

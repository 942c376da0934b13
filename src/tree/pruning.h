// Weakest-link pruning. The cost of a subtree is its mean squared error plus alpha for each leaf.
#pragma once

#include <vector>

#include "tree/tree.h"

namespace treebsde::cart {

class Pruning {
 public:
  explicit Pruning(Tree tree);

  const Tree& tree() const { return tree_; }

  // For each node, the least alpha at which it is not split. It never rises down a branch.
  const std::vector<double>& collapse() const { return collapse_; }

  // Increasing from 0: the alphas at which the best subtree changes. The last leaves the root.
  const std::vector<double>& alphas() const { return alphas_; }

  // The smallest subtree of least cost. The nodes that were cut off stay, out of reach.
  Tree subtree(double alpha) const;

 private:
  Tree tree_;
  std::vector<double> collapse_;
  std::vector<double> alphas_;
};

}  // namespace treebsde::cart

// Grows a model tree level by level, keeping the splits that beat noise.
#pragma once

#include "base/team.h"
#include "tree/model_tree.h"

namespace treebsde {

struct GrownTree {
  ModelTree tree;
  // The logarithm of the estimated error on new rows, averaged over the targets. Errors that are
  // negligible count alike.
  double log_error = 0;
};

// `inputs` follows InputLayout. The tree does not depend on the size of the team.
GrownTree grow_model_tree(size_t n_features, ConstView inputs, ConstView targets, size_t max_leaves,
                          Team& team);

}  // namespace treebsde

// Choosing a tree's size from its errors on rows that it was not grown on.
#pragma once

#include <vector>

#include "tree/grower.h"
#include "tree/pruning.h"

namespace treebsde::cart {

// Each row's fold, from 0 to count - 1. No fold is empty.
struct Folds {
  std::vector<int> of_row;
  int count = 0;

  // Deals the rows out in turn, which is random enough for independent rows.
  static Folds in_turn(size_t n_rows, size_t count);
};

enum class Validation { kNone, kTestSample, kCrossValidation };

struct Selection {
  Pruning pruning;
  std::vector<double> error;  // the held-out mean squared error, for each of the alphas
  std::vector<double> std_error;

  // The alpha of the smallest subtree within `n_std_errors` of the least error.
  double best_alpha(double n_std_errors) const;
};

// Grows a tree and measures its subtrees. The test sample is fold 0; cross-validation holds out
// each fold in turn.
Selection validate(Grower& grower, const Predictors& predictors, const double* y, Limits limits,
                   Validation validation, const Folds& folds);

struct LeafSizeSearch {
  std::vector<size_t> sizes;
  std::vector<double> errors;  // mean squared, summed over the responses
  size_t best = 0;
};

struct SearchRange {
  size_t max_depth = Limits().max_depth;

  // Going from large leaves to small, the search ends at an error this many times the least.
  double hopeless_ratio = std::numeric_limits<double>::infinity();
};

// Cross-validates unpruned trees for the columns of y with leaves of at least 5, 10, 20, ... rows.
LeafSizeSearch search_leaf_size(const Predictors& predictors, ConstView y, SearchRange range,
                                const Folds& folds, Team& team);

}  // namespace treebsde::cart

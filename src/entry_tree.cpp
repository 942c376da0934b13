// regression_tree() and its methods.
#include "base/errors.h"
#include "glue/trees.h"
#include "random/stream.h"

using namespace treebsde;
using Rcpp::Named;

namespace {

cart::Folds read_folds(const std::vector<int>& fold) {
  return {fold, fold.empty() ? 0 : *std::max_element(fold.begin(), fold.end()) + 1};
}

// Level by level, as PackedTrees has them.
Rcpp::List describe_nodes(const cart::Pruning& pruning) {
  const cart::Tree& tree = pruning.tree();
  std::vector<int> feature, size;
  std::vector<double> threshold, mean, deviance, alpha;
  for (const size_t index : cart::level_order(tree)) {
    const cart::Node& node = tree[index];
    alpha.push_back(pruning.collapse()[index]);
    feature.push_back(node.feature + 1);
    threshold.push_back(node.is_leaf() ? NA_REAL : node.threshold);
    size.push_back(static_cast<int>(node.size));
    mean.push_back(node.mean);
    deviance.push_back(node.deviance);
  }
  return Rcpp::List::create(Named("feature") = feature, Named("threshold") = threshold,
                            Named("size") = size, Named("mean") = mean,
                            Named("deviance") = deviance, Named("alpha") = alpha);
}

}  // namespace

// Folds of nearly equal size, numbered from 0, in a random order.
// [[Rcpp::export(rng = false)]]
std::vector<int> core_tree_folds(int n_rows, int n_folds, double seed) {
  std::vector<int> fold = cart::Folds::in_turn(n_rows, n_folds).of_row;
  Stream stream({glue::read_seed(seed), Purpose::kFolds, 0});
  for (size_t n = fold.size(); n > 1; --n) std::swap(fold[n - 1], fold[stream.below(n)]);
  return fold;
}

// A `min_leaf` of 0 asks for the cross-validated one.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_tree_fit(const Rcpp::NumericMatrix& x, Rcpp::NumericVector y, int min_leaf,
                         int max_depth, const std::string& prune, const std::vector<int>& fold,
                         double n_std_errors, int n_threads) {
  Team team = glue::make_team(n_threads, false);
  const cart::Folds folds = read_folds(fold);
  cart::Predictors predictors;
  predictors.sort(glue::view_of(x), team);
  cart::Limits limits{static_cast<size_t>(min_leaf), static_cast<size_t>(max_depth)};
  cart::LeafSizeSearch search;
  if (min_leaf == 0) {
    const ConstView response{y.begin(), predictors.x().rows, 1};
    search = search_leaf_size(predictors, response, {limits.max_depth}, folds, team);
    limits.min_leaf = search.best;
  }
  cart::Grower grower;
  const cart::Selection selection =
      validate(grower, predictors, y.begin(), limits, glue::read_validation(prune), folds);
  return Rcpp::List::create(
      Named("nodes") = describe_nodes(selection.pruning),
      Named("alphas") = selection.pruning.alphas(), Named("error") = selection.error,
      Named("std_error") = selection.std_error, Named("alpha") = selection.best_alpha(n_std_errors),
      Named("min_leaf") = limits.min_leaf, Named("leaf_sizes") = search.sizes,
      Named("leaf_errors") = search.errors);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_tree_predict(const Rcpp::List& packed, const Rcpp::NumericMatrix& x) {
  const ConstView rows = glue::view_of(x);
  const std::vector<cart::Tree> trees = glue::read_trees(packed).unpack(rows.cols);
  if (trees.size() != 1) throw Damaged("This tree is damaged. Fit it again.");
  Rcpp::NumericVector out(rows.rows);
  predict(trees[0], rows, out.begin());
  return out;
}

#include "tree/selection.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace treebsde::cart {
namespace {

constexpr size_t kSmallestLeaf = 5;

// Sums of the second and fourth powers of errors.
struct Loss {
  double second = 0;
  double fourth = 0;

  void add(const Loss& other, double sign = 1) {
    second += sign * other.second;
    fourth += sign * other.fourth;
  }
};

// Adds to losses[k] the held-out rows' loss under the subtree for alphas[k].
void add_losses(const Pruning& pruning, ConstView x, const double* y, Subset subset,
                const std::vector<double>& alphas, std::vector<Loss>& losses) {
  const Tree& tree = pruning.tree();
  std::vector<Loss> as_leaf(tree.size());
  for (size_t row = 0; row < x.rows; ++row) {
    if (subset.has(row)) continue;
    for (size_t node = 0;; node = tree[node].child(x, row)) {
      const double square = (y[row] - tree[node].mean) * (y[row] - tree[node].mean);
      as_leaf[node].add({square, square * square});
      if (tree[node].is_leaf()) break;
    }
  }
  // Going down the alphas from the root alone, each split swaps its loss for its children's.
  std::vector<Loss> change(alphas.size() + 1);
  for (size_t node = 0; node < tree.size(); ++node) {
    if (tree[node].is_leaf()) continue;
    const auto gone = std::lower_bound(alphas.begin(), alphas.end(), pruning.collapse()[node]);
    Loss& step = change[gone - alphas.begin()];
    step.add(as_leaf[node], -1);
    step.add(as_leaf[tree[node].left]);
    step.add(as_leaf[tree[node].left + 1]);
  }
  Loss loss = as_leaf[0];
  for (size_t k = alphas.size(); k-- > 0;) {
    loss.add(change[k + 1]);
    losses[k].add(loss);
  }
}

// One alpha inside each subtree's range, at which to prune the trees of the folds.
std::vector<double> typical_alphas(std::vector<double> alphas) {
  for (size_t k = 0; k + 1 < alphas.size(); ++k) {
    alphas[k] = std::sqrt(alphas[k]) * std::sqrt(alphas[k + 1]);
  }
  alphas.back() = HUGE_VAL;
  return alphas;
}

}  // namespace

Folds Folds::in_turn(size_t n_rows, size_t count) {
  Folds folds{std::vector<int>(n_rows), static_cast<int>(std::min(count, n_rows))};
  for (size_t row = 0; row < n_rows; ++row) folds.of_row[row] = static_cast<int>(row % count);
  return folds;
}

double Selection::best_alpha(double n_std_errors) const {
  if (error.empty()) return 0;
  const size_t least = std::min_element(error.begin(), error.end()) - error.begin();
  size_t k = error.size() - 1;
  while (error[k] > error[least] + n_std_errors * std_error[least]) --k;
  return pruning.alphas()[k];
}

Selection validate(Grower& grower, const Predictors& predictors, const double* y, Limits limits,
                   Validation validation, const Folds& folds) {
  if (folds.count < 2) validation = Validation::kNone;
  const bool has_test_sample = validation == Validation::kTestSample;
  const Subset learning = has_test_sample ? Subset{folds.of_row.data(), 0} : Subset{};
  Selection selection{Pruning(grower.grow(predictors, y, limits, learning)), {}, {}};
  if (validation == Validation::kNone) return selection;

  const ConstView x = predictors.x();
  const Pruning& pruning = selection.pruning;
  std::vector<Loss> losses(pruning.alphas().size());
  if (has_test_sample) {
    add_losses(pruning, x, y, learning, pruning.alphas(), losses);
  } else {
    const std::vector<double> alphas = typical_alphas(pruning.alphas());
    for (int fold = 0; fold < folds.count; ++fold) {
      const Subset subset{folds.of_row.data(), fold};
      add_losses(Pruning(grower.grow(predictors, y, limits, subset)), x, y, subset, alphas, losses);
    }
  }
  const auto n = static_cast<double>(has_test_sample ? x.rows - pruning.tree()[0].size : x.rows);
  for (const Loss& loss : losses) {
    const double error = std::max(loss.second / n, 0.0);
    selection.error.push_back(error);
    selection.std_error.push_back(std::sqrt(std::max(loss.fourth / n - error * error, 0.0) / n));
  }
  return selection;
}

LeafSizeSearch search_leaf_size(const Predictors& predictors, ConstView y, SearchRange range,
                                const Folds& folds, Team& team) {
  LeafSizeSearch search{{}, {}, kSmallestLeaf};
  if (folds.count < 2) return search;
  const ConstView x = predictors.x();
  std::vector<Grower> growers(team.size());
  std::vector<double> losses(y.cols * folds.count);
  size_t size = kSmallestLeaf;
  while (2 * size <= x.rows) size *= 2;
  for (size_t least = 0; size >= kSmallestLeaf; size /= 2) {
    team.for_each(losses.size(), [&](size_t task, size_t thread) {
      const double* response = y.col(task / folds.count);
      const Subset subset{folds.of_row.data(), static_cast<int>(task % folds.count)};
      const Tree& tree =
          growers[thread].grow(predictors, response, {size, range.max_depth}, subset);
      std::vector<std::uint32_t> held_out;
      for (std::uint32_t row = 0; row < x.rows; ++row) {
        if (!subset.has(row)) held_out.push_back(row);
      }
      double loss = 0;
      route(tree, x, std::move(held_out),
            [&](size_t row, double mean) { loss += std::pow(response[row] - mean, 2); });
      losses[task] = loss / static_cast<double>(x.rows);
    });
    const double error = std::accumulate(losses.begin(), losses.end(), 0.0);
    search.sizes.push_back(size);
    search.errors.push_back(error);
    if (error < search.errors[least]) least = search.errors.size() - 1;
    search.best = search.sizes[least];
    if (error / range.hopeless_ratio > search.errors[least]) break;
  }
  return search;
}

}  // namespace treebsde::cart

#include "scheme/model_tree/selection.h"

#include <cmath>

#include "tree/model_grow.h"

namespace treebsde::model_tree {
namespace {

constexpr size_t kTrialLeaves = 4;

// The share of the error that a feature must remove to be worth its time.
constexpr double kCostOfFeature = 0.05;

using Choice = std::vector<size_t>;

Matrix inputs_of(const Choice& choice, InputLayout all, ConstView inputs) {
  const InputLayout layout{choice.size()};
  Matrix subset(inputs.rows, layout.width());
  const auto copy = [&](size_t from, size_t to) {
    std::copy_n(inputs.col(from), inputs.rows, subset.col(to));
  };
  for (size_t k = 0; k < choice.size(); ++k) {
    copy(choice[k], k);
    copy(all.noise(choice[k]), layout.noise(k));
    copy(all.curvature(choice[k]), layout.curvature(k));
    for (size_t j = 0; j <= k; ++j) {
      const auto [first, second] = std::minmax(choice[j], choice[k]);
      copy(all.product(first, second), layout.product(j, k));
    }
  }
  return subset;
}

// `chosen` itself, unless it is empty, and each way of adding to it.
std::vector<Choice> extensions(const Choice& chosen, const std::vector<Choice>& additions) {
  std::vector<Choice> trials;
  if (!chosen.empty()) trials.push_back(chosen);
  for (const Choice& addition : additions) {
    Choice trial = chosen;
    for (const size_t index : addition) {
      if (std::find(trial.begin(), trial.end(), index) == trial.end()) trial.push_back(index);
    }
    const bool is_new = std::find(trials.begin(), trials.end(), trial) == trials.end();
    if (is_new && trial.size() <= kMaxFeatures) trials.push_back(trial);
  }
  return trials;
}

}  // namespace

void select_features(const Candidates& candidates, ConstView inputs, ConstView targets,
                     std::vector<size_t>& chosen, Team& team) {
  const InputLayout all{candidates.features.size()};
  std::vector<Choice> additions = candidates.bundles;
  for (size_t index = 0; index < all.n_features; ++index) additions.push_back({index});
  while (true) {
    const std::vector<Choice> trials = extensions(chosen, additions);
    std::vector<double> scores(trials.size());
    team.for_each(trials.size(), [&](size_t i, size_t /*thread*/) {
      const size_t size = trials[i].size();
      const Matrix subset = inputs_of(trials[i], all, inputs);
      scores[i] = grow_model_tree(size, subset, targets, kTrialLeaves, team).log_error +
                  kCostOfFeature * static_cast<double>(size);
    });
    const Choice& best = trials[std::min_element(scores.begin(), scores.end()) - scores.begin()];
    if (best == chosen) return;
    chosen = best;
  }
}

}  // namespace treebsde::model_tree

#include "scheme/theta/solver.h"

#include <algorithm>
#include <cmath>
#include <deque>

namespace treebsde::theta {
namespace {

// Cross-validating every component of Z would cost far more than the solve.
constexpr size_t kValidatedColumns = 4;

// Deep trees on noise are slow to grow, and by this error they are plainly too deep.
constexpr double kHopelessRatio = 1.1;

Matrix some_columns(ConstView all) {
  Matrix some(all.rows, std::min(all.cols, kValidatedColumns));
  for (size_t j = 0; j < some.cols(); ++j) {
    std::copy_n(all.col(j * all.cols / some.cols()), all.rows, some.col(j));
  }
  return some;
}

}  // namespace

void Snapshot::cover(ConstView x) {
  lower.resize(x.cols, HUGE_VAL);
  upper.resize(x.cols, -HUGE_VAL);
  for (size_t j = 0; j < x.cols; ++j) {
    const auto [lowest, highest] = cart::find_range(x.col(j), x.rows);
    lower[j] = std::min(lower[j], lowest);
    upper[j] = std::max(upper[j], highest);
  }
}

void Snapshot::merge(const Snapshot& other) {
  trees.append(other.trees);
  cover({other.lower.data(), 1, other.lower.size()});
  cover({other.upper.data(), 1, other.upper.size()});
}

Matrix Solver::solve(const std::vector<GroupPlan>& plans, const StoppingRule& rule,
                     std::vector<Snapshot>* kept) {
  const size_t n_trees = problem_.m() * (1 + problem_.d());
  Matrix summaries(n_trees + problem_.m() + 1, plans.size());
  std::deque<Group> groups;
  while (groups.size() < team_.size()) groups.emplace_back(problem_, scheme_, team_, growers_);
  std::vector<std::vector<Snapshot>> snapshots(kept != nullptr ? plans.size() : 0);
  const auto run = [&](size_t index, size_t thread) {
    solve_group(groups[thread], plans[index], rule, kept != nullptr ? &snapshots[index] : nullptr);
    groups[thread].summarise(summaries.col(index));
  };

  // Groups too few to occupy the threads go one by one, with their trees shared out instead.
  size_t n_left_over = plans.size() % team_.size();
  if (n_left_over >= n_trees || 4 * n_left_over > 3 * team_.size()) n_left_over = 0;
  team_.for_each(plans.size() - n_left_over, run);
  for (size_t index = plans.size() - n_left_over; index < plans.size(); ++index) run(index, 0);

  for (std::vector<Snapshot>& of_group : snapshots) {
    kept->resize(of_group.size());
    for (size_t node = 0; node < kept->size(); ++node) (*kept)[node].merge(of_group[node]);
    of_group = {};
  }
  return summaries;
}

void Solver::solve_group(Group& group, GroupPlan plan, const StoppingRule& rule,
                         std::vector<Snapshot>* kept) const {
  if (kept != nullptr) kept->resize(scheme_.times.size());
  const auto take_snapshot = [&]() -> cart::PackedTrees* {
    if (kept == nullptr) return nullptr;
    (*kept)[group.node()].cover(group.x());
    return &(*kept)[group.node()].trees;
  };
  group.start(plan.id, plan.n_paths);
  take_snapshot();
  while (group.step_back()) {
    group.regress(take_snapshot());
    if (can_exercise(problem_, group.t())) group.stop(rule.at(group.node()));
  }
  take_snapshot();
}

std::array<size_t, 2> Solver::choose_leaf_sizes(GroupPlan plan) {
  Group group(problem_, scheme_, team_, growers_);
  group.start(plan.id, plan.n_paths);
  if (!group.step_back()) return {scheme_.y_leaf, scheme_.z_leaf};
  const cart::Predictors& predictors = group.sort_predictors();
  const cart::Folds folds = cart::Folds::in_turn(plan.n_paths, scheme_.n_folds);
  cart::SearchRange range;
  range.hopeless_ratio = kHopelessRatio;
  const auto search = [&](ConstView responses) {
    return search_leaf_size(predictors, some_columns(responses), range, folds, team_).best;
  };
  return {search(group.y()), search(group.z())};
}

StoppingRule Solver::learn_to_stop(GroupPlan plan, size_t min_leaf) {
  StoppingRule rule(scheme_.times.size());
  Group group(problem_, scheme_, team_, growers_);
  group.start(plan.id, plan.n_paths);
  while (group.step_back()) {
    group.regress(nullptr);
    if (!can_exercise(problem_, group.t())) continue;
    rule[group.node()] = group.learn_to_stop(min_leaf);
    group.stop(rule[group.node()]);
  }
  return rule;
}

}  // namespace treebsde::theta

#include "scheme/model_tree/direct_estimator.h"

#include <utility>

#include "base/columns.h"
#include "base/errors.h"
#include "base/simd.h"
#include "paths/coarse_paths.h"

namespace treebsde::model_tree {

DirectEstimator::DirectEstimator(const Problem& problem, const DirectPlan& plan)
    : problem_(&problem), plan_(&plan), aligned_noise_(plain_noise_, plan.direction) {
  for (const Level& level : plan.levels) {
    Dynamics dynamics =
        level_dynamics(problem.dynamics(plan.drift_shift), grids_.size(), plan.levels.size());
    dynamics.splits_exits = false;
    const Times times = times_at(plan.times, level.nodes);
    Grid& grid = grids_.emplace_back();
    grid.paths = plan.levels.size() == 1 ? make_paths(dynamics, times)
                                         : std::make_unique<StoredPaths>(dynamics, times);
    for (size_t step = 0; step + 1 < times.size() && !problem.driver.traits().reads_x; ++step) {
      grid.discounts.push_back(fixed_discounts(problem, times[step], times[step + 1]));
    }
  }
}

void DirectEstimator::add_block(const PointRange& points, Tally& tally) {
  plain_noise_.restart(points);
  grids_[0].paths->start(noise_, points.size);
  carry_back(grids_[0], true);
  std::vector<ConstView> values{grids_[0].value};
  for (size_t k = 1; k < grids_.size(); ++k) {
    CoarseNoise same_noise(dynamic_cast<const StoredPaths&>(*grids_[0].paths));
    grids_[k].paths->start(same_noise, points.size);
    carry_back(grids_[k], false);
    values.push_back(grids_[k].value);
  }
  add_values(plan_->levels, values, {plan_->centre.data(), 1, problem_->m()}, noise_.weights(),
             tally);
  add_z(tally);
}

void DirectEstimator::carry_back(Grid& grid, bool sums_noise) {
  Paths& paths = *grid.paths;
  const Times& times = paths.times();
  const bool is_fixed = !grid.discounts.empty();
  grid.value.resize(paths.x().rows, problem_->m());
  const View value = grid.value;
  problem_->final_value(paths.x(), value);
  const bool has_jumps = problem_->forward->jumps() != nullptr;
  if (has_jumps) jump_weights_.assign(value.rows, 1, 1);
  for (size_t step = times.size() - 1; step-- > 0;) {
    const bool is_last = step + 2 == times.size();
    const double end = times[step + 1];
    if (!is_fixed &&
        (is_last || problem_->breaks.contains(end) || paths.x_before().data != paths.x().data)) {
      later_rates_.read(*problem_, end - 3 * date_slack(problem_->span()), paths.x_before());
    }
    paths.step_back();
    if (is_fixed) {
      discount_step(grid.discounts[step], paths.exits(), value);
    } else {
      rates_.read(*problem_, times[step], paths.x());
      discount_step(rates_, later_rates_, end - times[step], paths.exits(), value);
      std::swap(rates_, later_rates_);
    }
    settle_known(problem_->events, times[step], paths.x_before(), value);
    if (sums_noise) accumulate(is_last, 1, paths.dw(), w_);
    if (has_jumps) weigh_rows(dynamic_cast<StoredPaths&>(paths).jump_weights(), jump_weights_);
  }
  if (has_jumps) centre_weights(value);
  if (!simd::all_finite(value.data, value.size())) {
    throw Diverged("The solution blew up. Check the sign and growth of `driver`.");
  }
}

// The weights have mean one, so only a value's distance from the centre needs them.
void DirectEstimator::centre_weights(View value) const {
  for (size_t j = 0; j < value.cols; ++j) {
    simd::for_each(value.rows, [=, centre = plan_->centre[j], weight = jump_weights_.data()](
                                   size_t i) { value(i, j) -= centre * (weight[i] - 1); });
  }
}

void DirectEstimator::add_z(Tally& tally) const {
  const ConstView value = grids_[0].value;
  Matrix scores(value.rows, 1);
  simd::run([&, w = w_.view(), score = scores.data(), weight = noise_.weights().data(),
             rate = 1 / problem_->span(), sums = tally.sums("z", value.cols * w_.cols()).data] {
    for (size_t j = 0; j < value.cols; ++j) {
      simd::loop(w.rows, [=, centre = plan_->centre[j]](size_t i) {
        score[i] = rate * weight[i] * (value(i, j) - centre);
      });
      for (size_t l = 0; l < w.cols; ++l) {
        sums[j + value.cols * l] += simd::sum(w.rows, [=](size_t i) { return score[i] * w(i, l); });
      }
    }
  });
}

bool can_estimate_directly(const Problem& problem, const DirectPlan& plan) {
  constexpr size_t kPaths = 256;
  const Traits& driver = problem.driver.traits();
  if (!driver.is_linear || problem.choice() != nullptr) return false;
  if (!driver.reads_z && problem.m() == 1) return true;
  const auto paths = make_paths(problem.dynamics(plan.drift_shift), plan.times);
  PseudoRandomNoise noise({0, Purpose::kProbing, 0});
  paths->start(noise, driver.reads_x ? kPaths : 1);
  while (paths->node() > 0) {
    paths->step_back();
    if (!is_discounting(problem, plan.drift_shift, plan.times[paths->node()], paths->x()))
      return false;
  }
  return true;
}

}  // namespace treebsde::model_tree

#include "scheme/model_tree/tree_estimator.h"

#include <numeric>

#include "base/columns.h"
#include "base/rows.h"
#include "base/simd.h"
#include "event/layers.h"
#include "paths/coarse_paths.h"
#include "random/wide_tails.h"

namespace treebsde::model_tree {

TreeEstimator::TreeEstimator(const Problem& problem, const Model& model,
                             const std::vector<Level>& levels)
    : problem_(&problem),
      model_(&model),
      levels_(&levels),
      shares_states_(problem.forward->has_closed_form() && problem.boundaries.empty()),
      fit_(problem, model),
      coarse_fit_(problem, model) {
  const auto dynamics = [&](size_t level) {
    return level_dynamics(problem.dynamics(model.drift_shift), level, levels.size());
  };
  paths_ = make_paths(dynamics(0), model.times);
  for (size_t index = 1; index < levels.size(); ++index) {
    const StoredPaths paths(dynamics(index), times_at(model.times, levels[index].nodes));
    coarse_.push_back({&levels[index], paths, Sweep(), 0, {}, {}, {}, {}});
  }
  for (const Side side : {Side::kHolder, Side::kIssuer}) {
    if (problem.asks(side)) duals_.emplace_back(side);
  }
}

void TreeEstimator::add_block(const PointRange& points, Tally& tally) {
  const View z_sums =
      tally.sums("z", problem_->own_m() * problem_->d(), levels_->front().z_weights.cols());
  plain_noise_.restart(points);
  paths_->start(noise_, points.size);
  sweep_.start(*problem_, paths_->x());
  for (Sweep& dual : duals_) dual.start(sweep_.value());
  for (CoarseSweep& coarse : coarse_) {
    coarse.step = coarse.level->nodes.size() - 2;
    if (shares_states_) {
      coarse.sweep.start(sweep_.value());
    } else {
      CoarseNoise same_noise(dynamic_cast<const StoredPaths&>(*paths_));
      coarse.paths.start(same_noise, points.size);
      coarse.sweep.start(*problem_, coarse.paths.x());
    }
  }
  for (size_t node = model_->steps.size(); node-- > 0;) {
    paths_->step_back();
    fit_.complete(node, *paths_);
    const StepNoise& noise = fit_.noise();
    sweep_.cross_boundary(paths_->exits());
    sweep_.step_back(fit_, noise, newton_);
    add_z(levels_->front(), node, noise, z_sums);
    for (Sweep& dual : duals_) {
      dual.cross_boundary(paths_->exits());
      dual.step_back(fit_, noise, newton_);
    }
    for (CoarseSweep& coarse : coarse_) step_back(coarse, node, z_sums);
  }
  centre_z(z_sums);
  add_sums(tally);
}

void TreeEstimator::step_back(CoarseSweep& coarse, size_t node, View z_sums) {
  const size_t start = coarse.level->nodes[coarse.step];
  const size_t end = coarse.level->nodes[coarse.step + 1];
  const double dt = model_->times[end] - model_->times[start];
  const bool is_first = node + 1 == end;
  const bool has_jumps = problem_->forward->jumps() != nullptr;
  if (has_jumps) weigh_jumps(coarse, is_first);
  accumulate(is_first, 1, fit_.noise().dw, coarse.dw);
  accumulate(is_first, 1, fit_.noise().martingale, coarse.martingale);
  accumulate(is_first, model_->dt(node) / dt, fit_.noise().mean_z, coarse.mean_z);
  if (node != start) return;
  if (!shares_states_) {
    coarse.paths.step_back();
    coarse_fit_.complete(node, coarse.paths.x(), {}, coarse.paths.x_before());
    coarse.sweep.cross_boundary(coarse.paths.exits());
  } else if (has_jumps) {
    coarse.sweep.cross_boundary(&coarse.jump_weights);
  }
  const StepNoise noise{dt, coarse.dw, coarse.martingale, coarse.mean_z};
  coarse.sweep.step_back(shares_states_ ? fit_ : coarse_fit_, noise, newton_);
  add_z(*coarse.level, coarse.step--, noise, z_sums);
}

// A fine step's likelihood ratio also weighs the martingale of the steps after it.
void TreeEstimator::weigh_jumps(CoarseSweep& coarse, bool is_first) const {
  const ConstView weights = dynamic_cast<const StoredPaths&>(*paths_).jump_weights();
  if (is_first) coarse.jump_weights.reset(weights.rows, problem_->m());
  weigh_rows(weights, coarse.jump_weights.survival);
  if (!is_first) weigh_rows(weights, coarse.martingale);
}

// Whatever the model's error, mean_z + r dW / dt has the mean of Z over the step.
void TreeEstimator::add_z(const Level& level, size_t step, const StepNoise& noise,
                          View z_sums) const {
  const ConstView weights = level.z_weights;
  if (weights.size() == 0) return;
  simd::run([=, residual = newton_.residual(), rate = 1 / noise.dt, m = problem_->own_m(),
             d = problem_->d(), path_weight = noise_.weights().data()] {
    for (size_t l = 0; l < d; ++l) {
      for (size_t j = 0; j < m; ++j) {
        const size_t c = j + residual.cols * l;
        const double total = simd::sum(residual.rows, [=](size_t i) {
          return path_weight[i] * (noise.mean_z(i, c) + rate * residual(i, j) * noise.dw(i, l));
        });
        for (size_t w = 0; w < weights.cols; ++w) z_sums(j + m * l, w) += weights(step, w) * total;
      }
    }
  });
}

// Only the distance from the model's Z0 needs the paths' weights, which add up to about their
// count.
void TreeEstimator::centre_z(View z_sums) const {
  const double missing = static_cast<double>(noise_.weights().size()) -
                         std::accumulate(noise_.weights().begin(), noise_.weights().end(), 0.0);
  Matrix z0;
  take_layer(pick_rows(fit_.z(), {0}), problem_->m(), problem_->own_m(), 0, z0);
  for (size_t w = 0; w < z_sums.cols; ++w) {
    for (size_t c = 0; c < z_sums.rows; ++c) z_sums(c, w) += missing * z0(0, c);
  }
}

void TreeEstimator::add_sums(Tally& tally) const {
  const std::vector<double>& weights = noise_.weights();
  const auto own = [&](ConstView all) { return all.columns(0, problem_->own_m()); };
  const ConstView fine = own(sweep_.value());
  std::vector<ConstView> values{fine};
  for (const CoarseSweep& coarse : coarse_) values.push_back(own(coarse.sweep.value()));
  add_values(*levels_, values, pick_rows(own(fit_.y_before()), {0}), weights, tally);

  for (const Sweep& dual : duals_) {
    const bool is_upper = dual.foresight() == Side::kHolder;
    Matrix gap(is_upper ? own(dual.value()) : fine);
    accumulate(false, -1, is_upper ? fine : own(dual.value()), gap);
    add_weighted(is_upper ? "upper_gap" : "lower_gap", gap, weights, tally);
  }
  add_weighted("control", own(sweep_.control()), weights, tally);
  add_weighted("first_order_gap", own(sweep_.first_order_gap()), weights, tally);
  add_weighted("uncorrected_time", own(sweep_.uncorrected_time()), weights, tally);
}

}  // namespace treebsde::model_tree

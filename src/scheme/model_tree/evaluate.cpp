#include "scheme/model_tree/evaluate.h"

#include <numeric>

#include "base/simd.h"
#include "scheme/model_tree/coarse_paths.h"
#include "scheme/model_tree/wide_tails.h"

namespace treebsde::model_tree {
namespace {

void accumulate(bool is_first, double weight, ConstView term, Matrix& total) {
  total.resize(term.rows, term.cols);
  if (is_first) {
    simd::for_each(term.size(),
                   [=, to = total.data()](size_t i) { to[i] = weight * term.data[i]; });
    return;
  }
  simd::for_each(term.size(), [=, to = total.data()](size_t i) { to[i] += weight * term.data[i]; });
}

}  // namespace

Evaluator::Evaluator(const Problem& problem, const Model& model, const std::vector<Level>& levels)
    : problem_(&problem),
      model_(&model),
      fine_level_(levels.data()),
      shares_states_(problem.forward->order() == StepOrder::kExact),
      paths_(*problem.forward, model.times, model.tilt),
      fit_(problem, model),
      coarse_fit_(problem, model) {
  for (size_t index = 1; index < levels.size(); ++index) {
    const BackwardPaths paths(*problem.forward, times_at(model.times, levels[index].nodes),
                              model.tilt);
    coarse_.push_back({&levels[index], paths, Sweep(), 0, {}, {}, {}});
  }
}

size_t Evaluator::n_sums() const {
  return problem_->m() * (kMoments + problem_->d() * fine_level_->z_weights.cols());
}

void Evaluator::add_block(StreamKey key, size_t n_paths, double* sums) {
  const size_t m = problem_->m();
  const View z_sums{sums + m * kMoments, m * problem_->d(), fine_level_->z_weights.cols()};
  paths_.start(key, n_paths, widen_tails(problem_->horizon, problem_->d(), n_paths, weights_));
  sweep_.start(*problem_, paths_.x());
  if (problem_->obstacle) dual_.start(sweep_.value());
  for (CoarseSweep& coarse : coarse_) {
    coarse.step = coarse.level->nodes.size() - 2;
    if (shares_states_) {
      coarse.sweep.start(sweep_.value());
    } else {
      start_coarse(*problem_->forward, paths_, coarse.level->nodes, coarse.paths);
      coarse.sweep.start(*problem_, coarse.paths.x());
    }
  }
  for (size_t node = model_->steps.size(); node-- > 0;) {
    paths_.step_back();
    fit_.complete(node, paths_.x(), paths_.dw());
    const StepNoise noise{model_->dt(node), paths_.dw(), fit_.martingale(), fit_.z()};
    sweep_.step_back(fit_, noise, nudge_);
    add_z(*fine_level_, node, noise, z_sums);
    if (problem_->obstacle) dual_.step_back(fit_, noise, nudge_);
    for (CoarseSweep& coarse : coarse_) step_back(coarse, node, z_sums);
  }
  centre_z(z_sums);
  add_moments({sums, m, kMoments});
}

void Evaluator::step_back(CoarseSweep& coarse, size_t node, View z_sums) {
  const size_t start = coarse.level->nodes[coarse.step];
  const size_t end = coarse.level->nodes[coarse.step + 1];
  const double dt = model_->times[end] - model_->times[start];
  const bool is_first = node + 1 == end;
  accumulate(is_first, 1, paths_.dw(), coarse.dw);
  accumulate(is_first, 1, fit_.martingale(), coarse.martingale);
  accumulate(is_first, model_->dt(node) / dt, fit_.z(), coarse.mean_z);
  if (node != start) return;
  if (!shares_states_) {
    coarse.paths.step_back();
    coarse_fit_.complete(node, coarse.paths.x(), {});
  }
  const StepNoise noise{dt, coarse.dw, coarse.martingale, coarse.mean_z};
  coarse.sweep.step_back(shares_states_ ? fit_ : coarse_fit_, noise, nudge_);
  add_z(*coarse.level, coarse.step--, noise, z_sums);
}

// Whatever the model's error, mean_z + r dW / dt has the mean of Z over the step.
void Evaluator::add_z(const Level& level, size_t step, const StepNoise& noise, View z_sums) const {
  const ConstView weights = level.z_weights;
  if (weights.size() == 0) return;
  simd::run(
      [=, residual = nudge_.residual.view(), rate = 1 / noise.dt, path_weight = weights_.data()] {
        for (size_t l = 0; l < noise.dw.cols; ++l) {
          for (size_t j = 0; j < residual.cols; ++j) {
            const size_t c = j + residual.cols * l;
            const double total = simd::sum(residual.rows, [=](size_t i) {
              return path_weight[i] * (noise.mean_z(i, c) + rate * residual(i, j) * noise.dw(i, l));
            });
            for (size_t w = 0; w < weights.cols; ++w) z_sums(c, w) += weights(step, w) * total;
          }
        }
      });
}

// Only the distance from the model's Z0 needs the paths' weights, which add up to about their
// count.
void Evaluator::centre_z(View z_sums) const {
  const double missing =
      static_cast<double>(weights_.size()) - std::accumulate(weights_.begin(), weights_.end(), 0.0);
  for (size_t w = 0; w < z_sums.cols; ++w) {
    for (size_t c = 0; c < z_sums.rows; ++c) z_sums(c, w) += missing * fit_.z()(0, c);
  }
}

void Evaluator::add_moments(View moments) const {
  const ConstView fine = sweep_.value();
  for (size_t j = 0; j < fine.cols; ++j) {
    // Paths are weighted about this, so that exercise at the start has no noise.
    const double centre = fit_.exercised_y()(0, j);
    for (size_t i = 0; i < fine.rows; ++i) {
      // The value weights add up to one and the bias weights to zero.
      double value = fine(i, j) - centre;
      double bias = 0;
      for (const CoarseSweep& coarse : coarse_) {
        const double difference = coarse.sweep.value()(i, j) - fine(i, j);
        value += coarse.level->value_weight * difference;
        bias += coarse.level->bias_weight * difference;
      }
      const double weight = weights_[i];
      value = weight * value + (centre - fit_.y()(0, j));
      bias *= weight;
      const double gap = problem_->obstacle ? weight * (dual_.value()(i, j) - fine(i, j)) : 0;
      moments(j, kValue) += value;
      moments(j, kValueSquared) += value * value;
      moments(j, kValueFourth) += (value * value) * (value * value);
      moments(j, kTimeBias) += bias;
      moments(j, kTimeBiasSquared) += bias * bias;
      moments(j, kDualGap) += gap;
      moments(j, kDualGapSquared) += gap * gap;
      moments(j, kFirstOrderGap) += weight * sweep_.first_order_gap()(i, j);
      moments(j, kFadedTime) += weight * sweep_.faded_time()(i, j);
    }
  }
}

}  // namespace treebsde::model_tree

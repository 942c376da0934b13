#include "scheme/model_tree/evaluate.h"

#include <numeric>

#include "base/simd.h"
#include "paths/coarse_paths.h"
#include "random/wide_tails.h"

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
      shares_states_(problem.forward->has_closed_form()),
      paths_(make_paths(problem.dynamics(model.drift_shift), model.times)),
      fit_(problem, model),
      coarse_fit_(problem, model) {
  for (size_t index = 1; index < levels.size(); ++index) {
    const StoredPaths paths(problem.dynamics(model.drift_shift),
                            times_at(model.times, levels[index].nodes));
    coarse_.push_back({&levels[index], paths, Sweep(), 0, {}, {}, {}});
  }
}

void Evaluator::add_block(StreamKey key, size_t n_paths, Tally& tally) {
  const View z_sums = tally.sums("z", problem_->m() * problem_->d(), fine_level_->z_weights.cols());
  const bool has_dual = problem_->choice() != nullptr;
  plain_noise_.restart(key);
  paths_->start(noise_, n_paths);
  sweep_.start(*problem_, paths_->x());
  if (has_dual) dual_.start(sweep_.value());
  for (CoarseSweep& coarse : coarse_) {
    coarse.step = coarse.level->nodes.size() - 2;
    if (shares_states_) {
      coarse.sweep.start(sweep_.value());
    } else {
      CoarseNoise same_noise(dynamic_cast<const StoredPaths&>(*paths_), coarse.level->nodes);
      coarse.paths.start(same_noise, n_paths);
      coarse.sweep.start(*problem_, coarse.paths.x());
    }
  }
  for (size_t node = model_->steps.size(); node-- > 0;) {
    paths_->step_back();
    fit_.complete(node, paths_->x(), paths_->dw());
    const StepNoise noise{model_->dt(node), paths_->dw(), fit_.martingale(), fit_.z()};
    sweep_.step_back(fit_, noise, perturbation_);
    add_z(*fine_level_, node, noise, z_sums);
    if (has_dual) dual_.step_back(fit_, noise, perturbation_);
    for (CoarseSweep& coarse : coarse_) step_back(coarse, node, z_sums);
  }
  centre_z(z_sums);
  add_moments(tally);
}

void Evaluator::step_back(CoarseSweep& coarse, size_t node, View z_sums) {
  const size_t start = coarse.level->nodes[coarse.step];
  const size_t end = coarse.level->nodes[coarse.step + 1];
  const double dt = model_->times[end] - model_->times[start];
  const bool is_first = node + 1 == end;
  accumulate(is_first, 1, paths_->dw(), coarse.dw);
  accumulate(is_first, 1, fit_.martingale(), coarse.martingale);
  accumulate(is_first, model_->dt(node) / dt, fit_.z(), coarse.mean_z);
  if (node != start) return;
  if (!shares_states_) {
    coarse.paths.step_back();
    coarse_fit_.complete(node, coarse.paths.x(), {});
  }
  const StepNoise noise{dt, coarse.dw, coarse.martingale, coarse.mean_z};
  coarse.sweep.step_back(shares_states_ ? fit_ : coarse_fit_, noise, perturbation_);
  add_z(*coarse.level, coarse.step--, noise, z_sums);
}

// Whatever the model's error, mean_z + r dW / dt has the mean of Z over the step.
void Evaluator::add_z(const Level& level, size_t step, const StepNoise& noise, View z_sums) const {
  const ConstView weights = level.z_weights;
  if (weights.size() == 0) return;
  simd::run([=, residual = perturbation_.residual.view(), rate = 1 / noise.dt,
             path_weight = noise_.weights().data()] {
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
  const double missing = static_cast<double>(noise_.weights().size()) -
                         std::accumulate(noise_.weights().begin(), noise_.weights().end(), 0.0);
  for (size_t w = 0; w < z_sums.cols; ++w) {
    for (size_t c = 0; c < z_sums.rows; ++c) z_sums(c, w) += missing * fit_.z()(0, c);
  }
}

void Evaluator::add_moments(Tally& tally) const {
  const auto sums = [&](const char* name) { return tally.sums(name, problem_->m()).data; };
  double* values = sums("value");
  double* values2 = sums("value2");
  double* values4 = sums("value4");
  double* time_biases = sums("time_bias");
  double* time_biases2 = sums("time_bias2");
  double* dual_gaps = sums("dual_gap");
  double* dual_gaps2 = sums("dual_gap2");
  double* first_order_gaps = sums("first_order_gap");
  double* uncorrected_times = sums("uncorrected_time");
  const bool has_dual = problem_->choice() != nullptr;
  const ConstView fine = sweep_.value();
  for (size_t j = 0; j < fine.cols; ++j) {
    // Paths are weighted about this, so that exercise at the start has no noise.
    const double centre = fit_.y_before()(0, j);
    for (size_t i = 0; i < fine.rows; ++i) {
      // The value weights add up to one and the bias weights to zero.
      double value = fine(i, j) - centre;
      double bias = 0;
      for (const CoarseSweep& coarse : coarse_) {
        const double difference = coarse.sweep.value()(i, j) - fine(i, j);
        value += coarse.level->value_weight * difference;
        bias += coarse.level->bias_weight * difference;
      }
      const double weight = noise_.weights()[i];
      value = weight * value + (centre - fit_.y()(0, j));
      bias *= weight;
      const double gap = has_dual ? weight * (dual_.value()(i, j) - fine(i, j)) : 0;
      values[j] += value;
      values2[j] += value * value;
      values4[j] += (value * value) * (value * value);
      time_biases[j] += bias;
      time_biases2[j] += bias * bias;
      dual_gaps[j] += gap;
      dual_gaps2[j] += gap * gap;
      first_order_gaps[j] += weight * sweep_.first_order_gap()(i, j);
      uncorrected_times[j] += weight * sweep_.uncorrected_time()(i, j);
    }
  }
}

}  // namespace treebsde::model_tree

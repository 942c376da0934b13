#include "scheme/model_tree/pathwise_estimator.h"

#include "base/columns.h"
#include "base/simd.h"
#include "scheme/model_tree/discounting.h"

namespace treebsde::model_tree {

PathwiseEstimator::PathwiseEstimator(const Problem& problem, const PathwisePlan& plan)
    : problem_(&problem),
      plan_(&plan),
      discount_(fixed_discounts(problem, problem.start, problem.horizon)[0].factor),
      paths_(make_paths(problem.dynamics(plan.drift_shift), {problem.start, problem.horizon})) {}

void PathwiseEstimator::add_block(const PointRange& points, Tally& tally) {
  const size_t n = problem_->n();
  const double span = problem_->span();
  plain_noise_.restart(points);
  paths_->start(noise_, points.size);
  gradient_.resize(points.size, n);
  problem_->terminal.gradient(problem_->horizon, paths_->x(), gradient_);
  // From here on it is the slope in the logarithm of the asset.
  simd::for_each(gradient_.size(),
                 [slope = gradient_.data(), x = paths_->x().data](size_t i) { slope[i] *= x[i]; });
  paths_->step_back();
  weights_ = noise_.weights();
  for (size_t i = 0; paths_->exits() != nullptr && i < weights_.size(); ++i) {
    weights_[i] *= paths_->exits()->survival(i, 0);
  }
  w_.assign(paths_->dw());
  if (!plan_->correlation.is_identity()) plan_->correlation.apply(w_);
  find_scores();

  const ConstView scores = plan_->correlation.is_identity() ? w_ : scores_;
  simd::run([&, w = w_.view(), slope = gradient_.view(), weight = weights_.data(),
             deltas = tally.sums("delta", n).data, gammas = tally.sums("gamma", n).data,
             vegas = tally.sums("vega", n).data] {
    for (size_t j = 0; j < n; ++j) {
      simd::loop(w.rows, [=](size_t i) { slope(i, j) *= weight[i]; });
      const double total = simd::sum(w.rows, [=](size_t i) { return slope(i, j); });
      const double with_w = simd::sum(w.rows, [=](size_t i) { return slope(i, j) * w(i, j); });
      const double with_score =
          simd::sum(w.rows, [=](size_t i) { return slope(i, j) * scores(i, j); });
      const double x0 = problem_->forward->x0()[j];
      const double spread = plan_->sigma[j] * span;
      deltas[j] += discount_ * total / x0;
      gammas[j] += discount_ * (with_score / spread - total) / (x0 * x0);
      vegas[j] += discount_ * (with_w - spread * total);
    }
  });
}

void PathwiseEstimator::find_scores() {
  if (plan_->correlation.is_identity()) return;
  const size_t n = w_.cols();
  const Matrix& precision = plan_->precision;
  scores_.assign(w_.rows(), n, 0);
  if (precision.size() > 0) {
    for (size_t j = 0; j < n; ++j) {
      add_columns(w_, {precision.col(j), precision.col(j) + n}, scores_.col(j));
    }
    return;
  }
  std::vector<double> total(w_.rows());
  add_columns(w_, std::vector<double>(n, plan_->shared), total.data());
  for (size_t j = 0; j < n; ++j) {
    simd::for_each(w_.rows(),
                   [own = plan_->own, sum = total.data(), w = w_.col(j),
                    score = scores_.col(j)](size_t i) { score[i] = own * w[i] + sum[i]; });
  }
}

}  // namespace treebsde::model_tree

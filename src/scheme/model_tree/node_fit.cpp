#include "scheme/model_tree/node_fit.h"

#include "base/simd.h"

namespace treebsde::model_tree {
namespace {

void raise_to(ConstView floor, View values) {
  for (size_t i = 0; i < values.size(); ++i) {
    values.data[i] = std::max(values.data[i], floor.data[i]);
  }
}

}  // namespace

void NodeFit::predict(size_t step, ConstView x, ConstView dw) {
  step_ = step;
  x_ = x;
  features_.compute(this->step().features, model_->times[step], x, model_->dt(step), dw);
  this->step().tree.predict(features_.inputs(), prediction_);
  features_.slopes_to_z(prediction_.slopes, z_);
}

void NodeFit::complete(size_t step, ConstView x, ConstView dw) {
  predict(step, x, dw);
  has_tilt_scales_ = !model_->tilt.empty() && problem_->forward->tilt_scales(x, tilt_scales_);
  driver(y(), z_, f_);
  const double t = model_->times[step];
  can_exercise_ = problem_->can_exercise(t);
  if (!can_exercise_) return;
  obstacle_.resize(x.rows, problem_->m());
  problem_->obstacle(t, x, obstacle_);
  exercised_y_.assign(y());
  raise_to(obstacle_, exercised_y_);
  driver(exercised_y_, z_, exercised_f_);
}

void NodeFit::driver(ConstView y, ConstView z, Matrix& out) const {
  out.resize(y.rows, y.cols);
  problem_->driver(model_->times[step_], x_, y, z, out);
  simd::run([&, z, f = out.view(), scales = tilt_scales_.view()] {
    for (size_t c = 0; c < f.cols * model_->tilt.size(); ++c) {
      const size_t l = c / f.cols;
      const double tilt = model_->tilt[l];
      double* total = f.col(c % f.cols);
      if (has_tilt_scales_) {
        simd::loop(f.rows, [=](size_t i) { total[i] -= tilt * scales(i, l) * z(i, c); });
      } else {
        simd::loop(f.rows, [=](size_t i) { total[i] -= tilt * z(i, c); });
      }
    }
  });
}

void reflect(const Problem& problem, double t, ConstView x, View values) {
  Matrix obstacle(values.rows, values.cols);
  problem.obstacle(t, x, obstacle);
  raise_to(obstacle, values);
}

void terminal_value(const Problem& problem, ConstView x, View out) {
  problem.terminal(problem.horizon, x, out);
  if (problem.can_exercise(problem.horizon)) reflect(problem, problem.horizon, x, out);
}

}  // namespace treebsde::model_tree

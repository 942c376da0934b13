#include "scheme/model_tree/node_fit.h"

#include "base/simd.h"

namespace treebsde::model_tree {
namespace {

void append_columns(ConstView more, Matrix& matrix) {
  const size_t first = matrix.cols();
  matrix.resize(more.rows, first + more.cols);
  std::copy_n(more.data, more.size(), matrix.col(first));
}

}  // namespace

void NodeFit::predict(size_t step, ConstView x, ConstView dw) {
  step_ = step;
  x_ = x;
  features_.compute(this->step().features, model_->times[step], x, model_->dt(step), dw);
  this->step().tree.predict(features_.inputs(), prediction_);
  find_z(z_);
}

void NodeFit::find_z(Matrix& z) const {
  features_.slopes_to_z(prediction_.slopes, z);
  const size_t m = problem_->m();
  if (problem_->has_jump_term) append_columns(prediction_.level.view().columns(m, m), z);
}

void NodeFit::complete(size_t step, const Paths& paths, const JumpStep* jumps) {
  complete(step, paths.x(), paths.dw(), paths.x_before());
  noise_ = {model_->dt(step), paths.dw(), prediction_.martingale.view().columns(0, problem_->m()),
            z_};
  if (problem_->forward->jumps() == nullptr) return;
  if (jumps == nullptr) jump_control_.compute(step, paths, jumps_);
  add_jumps(jumps != nullptr ? *jumps : jumps_);
}

void NodeFit::add_jumps(const JumpStep& jumps) {
  simd::for_each(jumps.martingale.size(),
                 [total = prediction_.martingale.data(), more = jumps.martingale.data()](size_t i) {
                   total[i] += more[i];
                 });
  if (!problem_->has_jump_term) return;
  wide_dw_.assign(noise_.dw);
  append_columns(jumps.noise, wide_dw_);
  wide_mean_z_.assign(z());
  append_columns(jumps.mean_u, wide_mean_z_);
  noise_.dw = wide_dw_;
  noise_.mean_z = wide_mean_z_;
}

void NodeFit::complete(size_t step, ConstView x, ConstView dw, ConstView x_before) {
  x_before_ = x_before.size() > 0 ? x_before : x;
  predict(step, x, dw);
  has_shift_scales_ =
      !model_->drift_shift.empty() && problem_->forward->shift_scales(x, shift_scales_);
  driver(y(), z_, f_);
  events_.prepare(problem_->events, model_->times[step], x_before_, y(),
                  this->step().least_value());
  const bool is_break = step > 0 && problem_->breaks.contains(t());
  is_date_ = is_break || !events_.is_empty() || events_.is_rough();
  has_z_before_ = is_date_ && (problem_->driver.traits().reads_z || !model_->drift_shift.empty());
  if (has_z_before_) find_z_before(is_break);
  if (is_date_) driver_before(y_before(), z_before(), f_before_);
}

void NodeFit::find_z_before_break(Matrix& z) {
  features_.compute(step().features, time_before(), x_, 0, {});
  find_z(z);
}

void NodeFit::find_z_before(bool is_break) {
  if (is_break) {
    find_z_before_break(z_before_);
  } else {
    z_before_.assign(z_);
  }
  if (events_.is_empty()) return;
  events_.carry_z(*problem_->forward, time_before(), z_before_.view().columns(0, z().cols));
}

void NodeFit::driver(ConstView y, ConstView z, Matrix& out) const {
  shifted_driver(t(), x_, y, z, out);
}

void NodeFit::driver_before(ConstView y, ConstView z, Matrix& out) const {
  shifted_driver(time_before(), x_before_, y, z, out);
}

void NodeFit::shifted_driver(double t, ConstView x, ConstView y, ConstView z, Matrix& out) const {
  out.resize(y.rows, y.cols);
  problem_->driver(t, x, y, z, out);
  simd::run([&, z, f = out.view(), scales = shift_scales_.view()] {
    for (size_t c = 0; c < f.cols * model_->drift_shift.size(); ++c) {
      const size_t l = c / f.cols;
      const double drift_shift = model_->drift_shift[l];
      double* total = f.col(c % f.cols);
      if (has_shift_scales_) {
        simd::loop(f.rows, [=](size_t i) { total[i] -= drift_shift * scales(i, l) * z(i, c); });
      } else {
        simd::loop(f.rows, [=](size_t i) { total[i] -= drift_shift * z(i, c); });
      }
    }
  });
}

}  // namespace treebsde::model_tree

#include "scheme/model_tree/sweep.h"

#include <cmath>

#include "base/errors.h"
#include "base/fast_math.h"
#include "base/simd.h"
#include "scheme/model_tree/differences.h"

namespace treebsde::model_tree {
namespace {

// Newton's step multiplies the residual by 1 + f_y dt + f_z dW. Where f_z is so steep that the
// change is several times the residual, it is noise, and fades out. On a fine grid that is rare.
constexpr double kMaxCorrection = 4;

// In training, errors beyond this many times their mean size are cut, or a driver that grows fast
// in Z would feed on them.
constexpr double kMaxTrainingError = 12;

// Small enough that the nudge's own second-order effect, which grows with d, is negligible.
double nudge_size(double dt, double horizon, size_t d) {
  return 1e-3 * dt / (horizon * static_cast<double>(d));
}

}  // namespace

void Sweep::start(const Problem& problem, ConstView terminal_states) {
  Matrix terminal(terminal_states.rows, problem.m());
  terminal_value(problem, terminal_states, terminal);
  start(terminal);
}

void Sweep::start(ConstView value) {
  value_.assign(value);
  first_order_gap_.assign(value.rows, value.cols, 0);
  faded_time_.assign(value.rows, value.cols, 0);
  has_later_node_ = false;
}

void Sweep::step_back(const NodeFit& fit, const StepNoise& noise, Nudge& nudge) {
  const size_t n = value_.size();
  const double dt = noise.dt;
  // Z and f may be singular at the horizon, so the last step uses only their values at its start.
  if (!has_later_node_) {
    later_f_.assign(fit.f());
    later_z_.assign(fit.z());
  }
  nudge.residual.resize(value_.rows(), value_.cols());
  simd::for_each(n, [dt, value = value_.data(), gap = first_order_gap_.data(), f = fit.f().data,
                     later_f = later_f_.data(), martingale = noise.martingale.data,
                     y = fit.y().data, residual = nudge.residual.data()](size_t i) {
    value[i] += 0.5 * dt * (f[i] + later_f[i]) - martingale[i];
    gap[i] += 0.5 * dt * (f[i] - later_f[i]);
    residual[i] = value[i] - y[i];
  });
  if (!has_later_node_) later_error_.assign(nudge.residual);
  if (!has_later_node_ && dt == fit.horizon()) {
    for (size_t i = 0; i < n; ++i) first_order_gap_.data()[i] = 0.5 * dt * fit.f().data[i];
  }

  aim(fit, noise, nudge);
  fit.driver(nudge.y, nudge.z, nudge.f);
  correct(fit, dt, nudge);
  if (fit.can_exercise()) exercise(fit);
  if (!simd::all_finite(value_.data(), n)) {
    throw Diverged("The solution blew up. Check the sign and growth of `driver`.");
  }

  simd::for_each(n, [value = value_.data(), y = fit.reflected_y().data,
                     error = later_error_.data()](size_t i) { error[i] = value[i] - y[i]; });
  later_f_.assign(fit.reflected_f());
  later_z_.assign(fit.z());
  has_later_node_ = true;
}

// The errors are those of the trapezoid rule's averages of Y and Z over the step.
void Sweep::aim(const NodeFit& fit, const StepNoise& noise, Nudge& nudge) const {
  const size_t rows = value_.rows();
  const size_t m = value_.cols();
  const double size = nudge.size = nudge_size(noise.dt, fit.horizon(), noise.dw.cols);
  nudge.y.resize(rows, m);
  nudge.z.resize(rows, m * noise.dw.cols);
  nudge.z_change.assign(rows, m, 0);
  simd::run([=, y = fit.y(), z = fit.z(), later_z = later_z_.view(),
             later_error = later_error_.data(), residual = nudge.residual.view(),
             nudged_y = nudge.y.data(), nudged_z = nudge.z.view(),
             z_change = nudge.z_change.view(), rate = 1 / noise.dt] {
    simd::loop(y.size(), [=](size_t i) {
      nudged_y[i] = y.data[i] + size * 0.5 * (residual.data[i] + later_error[i]);
    });
    for (size_t l = 0; l < noise.dw.cols; ++l) {
      for (size_t j = 0; j < m; ++j) {
        simd::loop(rows, [=, c = j + m * l](size_t i) {
          const double change = noise.mean_z(i, c) - 0.5 * (z(i, c) + later_z(i, c));
          z_change(i, j) += change * change;
          nudged_z(i, c) = z(i, c) + size * (change + rate * residual(i, j) * noise.dw(i, l));
        });
      }
    }
  });
}

void Sweep::correct(const NodeFit& fit, double dt, const Nudge& nudge) {
  // The components of a system may differ in scale and feed one another, so theirs never fades.
  const double sensitivity = value_.cols() == 1 ? 1 / (kMaxCorrection * kMaxCorrection) : 0;
  simd::for_each(value_.size(), [=, gain = dt / nudge.size, value = value_.data(),
                                 faded = faded_time_.data(), y = fit.y().data, f = fit.f().data,
                                 nudged_f = nudge.f.data(), residual = nudge.residual.data(),
                                 later_error = later_error_.data(),
                                 z_change = nudge.z_change.data()](size_t i) {
    const double correction = gain * (nudged_f[i] - f[i]);
    const double rounding = 1e-15 * gain * (std::abs(f[i]) + std::abs(y[i]) / dt);
    const double usual = 0.5 * (residual[i] * residual[i] + later_error[i] * later_error[i]) +
                         z_change[i] * dt + rounding * rounding + 1e-280;
    const double excess = fast::min(sensitivity * correction * correction / usual, 1e50);
    const double kept = 1 / (1 + excess * excess * excess);
    value[i] += kept * correction;
    faded[i] += (1 - kept) * dt;
  });
}

void Sweep::exercise(const NodeFit& fit) {
  const FittedStep& step = fit.step();
  const double* obstacle = fit.obstacle().data;
  const double* continuation = has_foresight_ ? value_.data() : fit.y().data;
  double* value = value_.data();
  for (size_t i = 0; i < value_.size(); ++i) {
    value[i] = fast::select(step.exercises(obstacle[i], continuation[i]), obstacle[i], value[i]);
  }
}

void Sweep::damp(double share) {
  for (size_t j = 0; j < value_.cols(); ++j) {
    const double most = kMaxTrainingError * mean_size(later_error_.view().columns(j, 1));
    simd::for_each(value_.rows(), [=, value = value_.col(j), error = later_error_.col(j)](size_t i) {
      const double kept = share * fast::clamp(error[i], -most, most);
      value[i] += kept - error[i];
      error[i] = kept;
    });
  }
}

void Sweep::write_target(double dt, View target, size_t first_row) const {
  for (size_t j = 0; j < value_.cols(); ++j) {
    for (size_t i = 0; i < value_.rows(); ++i) {
      target(first_row + i, j) = value_(i, j) + (has_later_node_ ? dt * later_f_(i, j) : 0);
    }
  }
}

}  // namespace treebsde::model_tree

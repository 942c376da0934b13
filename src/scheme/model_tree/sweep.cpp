#include "scheme/model_tree/sweep.h"

#include <cmath>

#include "base/errors.h"
#include "base/fast_math.h"
#include "base/simd.h"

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

// Moves the model's Y and Z a little along the estimates of their errors.
void aim(const NodeFit& fit, const StepNoise& noise, Nudge& nudge) {
  const ConstView y = fit.y();
  const double size = nudge.size = nudge_size(noise.dt, fit.horizon(), noise.dw.cols);
  nudge.y.resize(y.rows, y.cols);
  nudge.z.resize(y.rows, y.cols * noise.dw.cols);
  nudge.z_change.assign(y.rows, y.cols, 0);
  simd::run([=, z = fit.z(), residual = nudge.residual.data(), z_residual = nudge.z_residual.view(),
             nudged_y = nudge.y.data(), nudged_z = nudge.z.view(), z_change = nudge.z_change.view(),
             rate = size / noise.dt] {
    simd::loop(y.size(), [=](size_t i) { nudged_y[i] = y.data[i] + size * residual[i]; });
    for (size_t c = 0; c < z.cols; ++c) {
      const size_t j = c % y.cols;
      const double* dw = noise.dw.col(c / y.cols);
      simd::loop(y.rows,
                 [=](size_t i) { nudged_z(i, c) = z(i, c) + rate * z_residual(i, j) * dw[i]; });
      if (noise.mean_z.data == z.data) continue;
      simd::loop(y.rows, [=](size_t i) {
        const double change = noise.mean_z(i, c) - z(i, c);
        z_change(i, j) += change * change;
        nudged_z(i, c) += size * change;
      });
    }
  });
}

void shrink_towards(ConstView centres, double share, View values) {
  simd::run([=] {
    for (size_t j = 0; j < values.cols; ++j) {
      const auto error = [=](size_t i) { return values(i, j) - centres(i, j); };
      const double most = kMaxTrainingError / static_cast<double>(values.rows) *
                          simd::sum(values.rows, [=](size_t i) { return std::abs(error(i)); });
      simd::loop(values.rows, [=](size_t i) {
        values(i, j) = centres(i, j) + share * fast::clamp(error(i), -most, most);
      });
    }
  });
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
  const double dt = noise.dt;
  // Z and f may be singular at the horizon, so the last step uses only their values at its start.
  const double own_weight = has_later_node_ ? 0.5 * dt : dt;
  if (!has_later_node_) later_f_.assign(fit.f());
  nudge.residual.resize(value_.rows(), value_.cols());
  nudge.z_residual.resize(value_.rows(), value_.cols());
  // A single step has no first-order rule to differ from, so half its integral is in doubt.
  simd::for_each(
      value_.size(),
      [dt, later_share = dt == fit.horizon() ? 0.0 : 1.0, value = value_.data(),
       gap = first_order_gap_.data(), f = fit.f().data, later_f = later_f_.data(),
       martingale = noise.martingale.data, y = fit.y().data, residual = nudge.residual.data(),
       z_residual = nudge.z_residual.data()](size_t i) {
        value[i] += 0.5 * dt * (f[i] + later_f[i]) - martingale[i];
        gap[i] += 0.5 * dt * (f[i] - later_share * later_f[i]);
        residual[i] = value[i] - y[i];
        z_residual[i] = residual[i] + 0.5 * dt * (later_f[i] - f[i]);
      });
  aim(fit, noise, nudge);
  fit.driver(nudge.y, nudge.z, nudge.f);
  correct(fit, dt, own_weight, nudge);
  if (fit.can_exercise()) exercise(fit);
  if (!simd::all_finite(value_.data(), value_.size())) {
    throw Diverged("The solution blew up. Check the sign and growth of `driver`.");
  }
  has_later_node_ = true;
}

void Sweep::correct(const NodeFit& fit, double dt, double own_weight, const Nudge& nudge) {
  // The components of a system may differ in scale and feed one another, so theirs never fades.
  const double sensitivity = value_.cols() == 1 ? std::pow(dt / kMaxCorrection, 2) : 0;
  simd::for_each(
      value_.size(),
      [=, gain = 1 / nudge.size, value = value_.data(), faded = faded_time_.data(),
       later_f = later_f_.data(), y = fit.y().data, f = fit.f().data, nudged_f = nudge.f.data(),
       residual = nudge.residual.data(), z_residual = nudge.z_residual.data(),
       z_change = nudge.z_change.data()](size_t i) {
        const double correction = gain * (nudged_f[i] - f[i]);
        const double rounding = 1e-15 * gain * (std::abs(f[i]) * dt + std::abs(y[i]));
        const double usual = 0.5 * (residual[i] * residual[i] + z_residual[i] * z_residual[i]) +
                             z_change[i] * dt + rounding * rounding + 1e-280;
        const double excess = fast::min(sensitivity * correction * correction / usual, 1e50);
        const double kept = 1 / (1 + excess * excess * excess);
        value[i] += own_weight * kept * correction;
        later_f[i] = f[i] + kept * correction;
        faded[i] += (1 - kept) * dt;
      });
}

void Sweep::exercise(const NodeFit& fit) {
  const FittedStep& step = fit.step();
  const double* obstacle = fit.obstacle().data;
  const double* exercised_f = fit.exercised_f().data;
  const double* continuation = has_foresight_ ? value_.data() : fit.y().data;
  double* value = value_.data();
  double* later_f = later_f_.data();
  simd::for_each(value_.size(), [=, least = step.least_payoff()](size_t i) {
    const bool stops = obstacle[i] > fast::max(continuation[i], least);
    value[i] = fast::select(stops, obstacle[i], value[i]);
    later_f[i] = fast::select(stops, exercised_f[i], later_f[i]);
  });
}

void Sweep::damp(const NodeFit& fit, double share) {
  shrink_towards(fit.exercised_y(), share, value_);
  shrink_towards(fit.exercised_f(), share, later_f_);
}

void Sweep::write_target(double dt, View target, size_t first_row) const {
  for (size_t j = 0; j < value_.cols(); ++j) {
    for (size_t i = 0; i < value_.rows(); ++i) {
      target(first_row + i, j) = value_(i, j) + (has_later_node_ ? dt * later_f_(i, j) : 0);
    }
  }
}

}  // namespace treebsde::model_tree

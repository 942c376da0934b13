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

// Small enough that the perturbation's own second-order effect, which grows with d, is negligible.
double perturbation_size(double dt, double horizon, size_t d) {
  return 1e-3 * dt / (horizon * static_cast<double>(d));
}

// Moves the model's Y and Z a little along the estimates of their errors.
void aim(const NodeFit& fit, const StepNoise& noise, Perturbation& perturbation) {
  const ConstView y = fit.y();
  const double size = perturbation.size = perturbation_size(noise.dt, fit.span(), noise.dw.cols);
  perturbation.y.resize(y.rows, y.cols);
  perturbation.z.resize(y.rows, y.cols * noise.dw.cols);
  perturbation.z_change.assign(y.rows, y.cols, 0);
  simd::run([=, z = fit.z(), residual = perturbation.residual.data(),
             z_residual = perturbation.z_residual.view(), perturbed_y = perturbation.y.data(),
             perturbed_z = perturbation.z.view(), z_change = perturbation.z_change.view(),
             rate = size / noise.dt] {
    simd::loop(y.size(), [=](size_t i) { perturbed_y[i] = y.data[i] + size * residual[i]; });
    for (size_t c = 0; c < z.cols; ++c) {
      const size_t j = c % y.cols;
      const double* dw = noise.dw.col(c / y.cols);
      simd::loop(y.rows,
                 [=](size_t i) { perturbed_z(i, c) = z(i, c) + rate * z_residual(i, j) * dw[i]; });
      if (noise.mean_z.data == z.data) continue;
      simd::loop(y.rows, [=](size_t i) {
        const double change = noise.mean_z(i, c) - z(i, c);
        z_change(i, j) += change * change;
        perturbed_z(i, c) += size * change;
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
  problem.final_value(terminal_states, terminal);
  start(terminal);
}

void Sweep::start(ConstView value) {
  value_.assign(value);
  first_order_gap_.assign(value.rows, value.cols, 0);
  uncorrected_time_.assign(value.rows, value.cols, 0);
  has_later_node_ = false;
}

void Sweep::step_back(const NodeFit& fit, const StepNoise& noise, Perturbation& perturbation) {
  const double dt = noise.dt;
  // Z and f may be singular at the horizon, so the last step uses only their values at its start.
  const double own_weight = has_later_node_ ? 0.5 * dt : dt;
  if (!has_later_node_) later_f_.assign(fit.f());
  perturbation.residual.resize(value_.rows(), value_.cols());
  perturbation.z_residual.resize(value_.rows(), value_.cols());
  // A single step has no first-order rule to differ from, so half its integral is in doubt.
  simd::for_each(value_.size(),
                 [dt, later_share = dt == fit.span() ? 0.0 : 1.0, value = value_.data(),
                  gap = first_order_gap_.data(), f = fit.f().data, later_f = later_f_.data(),
                  martingale = noise.martingale.data, y = fit.y().data,
                  residual = perturbation.residual.data(),
                  z_residual = perturbation.z_residual.data()](size_t i) {
                   value[i] += 0.5 * dt * (f[i] + later_f[i]) - martingale[i];
                   gap[i] += 0.5 * dt * (f[i] - later_share * later_f[i]);
                   residual[i] = value[i] - y[i];
                   z_residual[i] = residual[i] + 0.5 * dt * (later_f[i] - f[i]);
                 });
  aim(fit, noise, perturbation);
  fit.driver(perturbation.y, perturbation.z, perturbation.f);
  correct(fit, dt, own_weight, perturbation);
  if (!fit.events().is_empty()) settle(fit);
  if (!simd::all_finite(value_.data(), value_.size())) {
    throw Diverged("The solution blew up. Check the sign and growth of `driver`.");
  }
  has_later_node_ = true;
}

void Sweep::correct(const NodeFit& fit, double dt, double own_weight,
                    const Perturbation& perturbation) {
  // The components of a system may differ in scale and feed one another, so theirs never fades.
  const double sensitivity = value_.cols() == 1 ? std::pow(dt / kMaxCorrection, 2) : 0;
  simd::for_each(
      value_.size(),
      [=, gain = 1 / perturbation.size, value = value_.data(),
       uncorrected = uncorrected_time_.data(), later_f = later_f_.data(), y = fit.y().data,
       f = fit.f().data, perturbed_f = perturbation.f.data(),
       residual = perturbation.residual.data(), z_residual = perturbation.z_residual.data(),
       z_change = perturbation.z_change.data()](size_t i) {
        const double correction = gain * (perturbed_f[i] - f[i]);
        const double rounding = 1e-15 * gain * (std::abs(f[i]) * dt + std::abs(y[i]));
        const double usual = 0.5 * (residual[i] * residual[i] + z_residual[i] * z_residual[i]) +
                             z_change[i] * dt + rounding * rounding + 1e-280;
        const double excess = fast::min(sensitivity * correction * correction / usual, 1e50);
        const double kept = 1 / (1 + excess * excess * excess);
        value[i] += own_weight * kept * correction;
        later_f[i] = f[i] + kept * correction;
        uncorrected[i] += (1 - kept) * dt;
      });
}

void Sweep::settle(const NodeFit& fit) {
  fit.events().apply(value_, has_ended_, has_foresight_);
  simd::for_each(value_.size(), [has_ended = has_ended_.data(), f = fit.f_before().data,
                                 later_f = later_f_.data()](size_t i) {
    later_f[i] = fast::select(has_ended[i] > 0, f[i], later_f[i]);
  });
}

void Sweep::damp(const NodeFit& fit, double share) {
  shrink_towards(fit.y_before(), share, value_);
  shrink_towards(fit.f_before(), share, later_f_);
}

void Sweep::write_target(double dt, View target, size_t first_row) const {
  for (size_t j = 0; j < value_.cols(); ++j) {
    for (size_t i = 0; i < value_.rows(); ++i) {
      target(first_row + i, j) = value_(i, j) + (has_later_node_ ? dt * later_f_(i, j) : 0);
    }
  }
}

}  // namespace treebsde::model_tree

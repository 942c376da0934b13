#include "scheme/model_tree/newton.h"

#include <cmath>

#include "base/fast_math.h"
#include "base/simd.h"

namespace treebsde::model_tree {
namespace {

// The correction multiplies the residual by 1 + f_y dt + f_z dW. Where f_z is so steep that the
// change is this many times the residual, it is noise, and is damped. On a fine grid that is rare.
constexpr double kMaxCorrection = 4;

// Small enough that the perturbation's own second-order effect, which grows with d, is negligible.
double perturbation_size(double dt, double span, size_t d) {
  return 1e-3 * dt / (span * static_cast<double>(d));
}

}  // namespace

void Newton::linearise(const NodeFit& fit, const StepNoise& noise, ConstView value,
                       ConstView later_f) {
  for (Matrix* part : {&residual_, &z_residual_, &y_, &correction_, &kept_})
    part->resize(value.rows, value.cols);
  size_ = perturbation_size(noise.dt, fit.span(), noise.dw.cols);
  simd::for_each(value.size(), [=, size = size_, dt = noise.dt, y = fit.y().data, f = fit.f().data,
                                residual = residual_.data(), z_residual = z_residual_.data(),
                                perturbed = y_.data()](size_t i) {
    residual[i] = value.data[i] - y[i];
    z_residual[i] = residual[i] + 0.5 * dt * (later_f.data[i] - f[i]);
    perturbed[i] = y[i] + size * residual[i];
  });
  perturb(fit, noise);
  fit.driver(y_, z_, f_);
  take_difference(fit, noise.dt);
}

void Newton::perturb(const NodeFit& fit, const StepNoise& noise) {
  const size_t m = y_.cols();
  z_.resize(y_.rows(), m * noise.dw.cols);
  z_change_.assign(y_.rows(), m, 0);
  simd::run([=, size = size_, z = fit.z_and_u(), z_residual = z_residual_.view(),
             perturbed = z_.view(), z_change = z_change_.view(), rate = size_ / noise.dt] {
    for (size_t c = 0; c < z.cols; ++c) {
      const size_t j = c % m;
      const double* dw = noise.dw.col(c / m);
      simd::loop(z.rows,
                 [=](size_t i) { perturbed(i, c) = z(i, c) + rate * z_residual(i, j) * dw[i]; });
      if (noise.mean_z.data == z.data) continue;
      simd::loop(z.rows, [=](size_t i) {
        const double change = noise.mean_z(i, c) - z(i, c);
        z_change(i, j) += change * change;
        perturbed(i, c) += size * change;
      });
    }
  });
}

void Newton::take_difference(const NodeFit& fit, double dt) {
  // The components of a system may differ in scale and feed one another, so theirs is never damped.
  const double sensitivity = y_.cols() == 1 ? std::pow(dt / kMaxCorrection, 2) : 0;
  simd::for_each(y_.size(), [=, gain = 1 / size_, y = fit.y().data, f = fit.f().data,
                             perturbed_f = f_.data(), residual = residual_.data(),
                             z_residual = z_residual_.data(), z_change = z_change_.data(),
                             correction = correction_.data(), kept = kept_.data()](size_t i) {
    const double derivative = gain * (perturbed_f[i] - f[i]);
    const double rounding = 1e-15 * gain * (std::abs(f[i]) * dt + std::abs(y[i]));
    const double usual = 0.5 * (residual[i] * residual[i] + z_residual[i] * z_residual[i]) +
                         z_change[i] * dt + rounding * rounding + 1e-280;
    const double excess = fast::min(sensitivity * derivative * derivative / usual, 1e50);
    kept[i] = 1 / (1 + excess * excess * excess);
    correction[i] = kept[i] * derivative;
  });
}

// The error of Z crosses the date as Z does, so a path that has ended says nothing about it.
void Newton::linearise_before(const NodeFit& fit, ConstView value, const Decisions& decisions) {
  simd::for_each(value.size(),
                 [=, size = size_, y = fit.y_before().data, perturbed = y_.data()](size_t i) {
                   perturbed[i] = y[i] + size * (value.data[i] - y[i]);
                 });
  simd::for_each(z_.size(),
                 [z = z_.data(), after = fit.z_and_u().data](size_t i) { z[i] -= after[i]; });
  fit.events().carry(decisions, z_);
  simd::for_each(z_.size(),
                 [z = z_.data(), before = fit.z_before().data](size_t i) { z[i] += before[i]; });
  fit.driver_before(y_, z_, f_);
  simd::for_each(value.size(), [gain = 1 / size_, f = fit.f_before().data, perturbed_f = f_.data(),
                                kept = kept_.data(), correction = correction_.data()](size_t i) {
    correction[i] = kept[i] * gain * (perturbed_f[i] - f[i]);
  });
}

}  // namespace treebsde::model_tree

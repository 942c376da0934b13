#include "process/ou.h"

#include <cmath>

#include "base/simd.h"

namespace treebsde {
namespace {

// The mean of exp(-s) for s from 0 to `end`.
double mean_decay(double end) { return end > 0 ? -std::expm1(-end) / end : 1; }

}  // namespace

OrnsteinUhlenbeck::OrnsteinUhlenbeck(const Parameters& stored)
    : Process(stored.x0(), stored.x0().size(), StepOrder::kExact),
      kappa_(stored.per_coordinate("kappa", Parameters::kNotNegative)),
      theta_(stored.per_coordinate("theta")),
      sigma_(stored.per_coordinate("sigma", Parameters::kNotNegative)) {}

void OrnsteinUhlenbeck::drift(double /*t*/, ConstView x, View out) const {
  for (size_t j = 0; j < dim(); ++j) {
    simd::for_each(x.rows, [=, kappa = kappa_[j], theta = theta_[j]](size_t i) {
      out(i, j) = kappa * (theta - x(i, j));
    });
  }
}

void OrnsteinUhlenbeck::diffusion(double /*t*/, ConstView x, Diffusion& out) const {
  fill_rows(sigma_, out.make_scaled(x.rows, dim()));
}

void OrnsteinUhlenbeck::step(double /*t*/, double dt, ConstView x, ConstView dw, View next) const {
  for (size_t j = 0; j < dim(); ++j) {
    const double pull = -std::expm1(-kappa_[j] * dt);
    const double scale = sigma_[j] * std::sqrt(mean_decay(2 * kappa_[j] * dt));
    simd::for_each(x.rows, [=, theta = theta_[j]](size_t i) {
      next(i, j) = x(i, j) + pull * (theta - x(i, j)) + scale * dw(i, j);
    });
  }
}

// A shift decays as a drift does, and not as the noise does.
void OrnsteinUhlenbeck::step_shifted(double t, double dt, ConstView x, View dw,
                                     const std::vector<double>& drift_shift, View next) const {
  step(t, dt, x, dw, next);
  std::vector<double> speeds(dim());
  for (size_t j = 0; j < dim(); ++j) {
    speeds[j] = sigma_[j] * drift_shift[j] * mean_decay(kappa_[j] * dt);
  }
  add_shift(speeds, dt, next, next);
}

}  // namespace treebsde

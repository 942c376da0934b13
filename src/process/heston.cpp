#include "process/heston.h"

#include <cmath>

#include "base/fast_math.h"
#include "base/simd.h"

namespace treebsde {
namespace {

// Above this ratio of variance to squared mean, a squared normal cannot match both well.
constexpr double kMaxSquaredNormalRatio = 1.5;

// A draw from a mass at zero with an exponential tail, rising with `normal`.
double exponential_draw(double mean, double ratio, double normal) {
  const double positive_mass = 2 / (ratio + 1);
  const double upper_tail = 0.5 * std::erfc(normal * std::sqrt(0.5));
  if (upper_tail >= positive_mass) return 0;
  return mean / positive_mass * std::log(positive_mass / std::max(upper_tail, 1e-300));
}

}  // namespace

Heston::Heston(const Parameters& stored)
    : Process(stored.numbers("x0", 2, Parameters::kNotNegative), 2,
              stored.choice("scheme", {"moments", "euler"}) == 1 ? StepOrder::kFirst
                                                                 : StepOrder::kSecond),
      p_{stored.number("mu"), stored.number("kappa", Parameters::kNotNegative),
         stored.number("theta", Parameters::kNotNegative),
         stored.number("xi", Parameters::kNotNegative), stored.number("rho", {-1, 1})} {}

void Heston::drift(double /*t*/, ConstView x, View out) const {
  simd::for_each(x.rows, [=, p = p_](size_t i) {
    out(i, 0) = p.kappa * (p.theta - x(i, 0));
    out(i, 1) = p.mu * x(i, 1);
  });
}

void Heston::diffusion(double /*t*/, ConstView x, Diffusion& out) const {
  const View b = out.make_full(x.rows, 2, 2);
  simd::for_each(x.rows, [=, p = p_, own = std::sqrt(1 - p_.rho * p_.rho)](size_t i) {
    const double volatility = fast::sqrt(fast::max(x(i, 0), 0));
    b(i, 0) = p.xi * volatility;
    b(i, 1) = p.rho * volatility * x(i, 1);
    b(i, 2) = 0;
    b(i, 3) = own * volatility * x(i, 1);
  });
}

void Heston::step(double /*t*/, double dt, ConstView x, ConstView dw, View next) const {
  if (order() == StepOrder::kFirst) return step_euler(dt, x, dw, next);
  step_matching_moments(dt, x, dw, next);
}

bool Heston::shift_scales(ConstView x, Matrix& scales) const {
  scales.assign(x.rows, 2, 0);
  const double own = std::sqrt(1 - p_.rho * p_.rho);
  simd::for_each(x.rows, [=, scale = scales.col(1), factor = own > 0 ? 1 / own : 0](size_t i) {
    scale[i] = factor * inverse_volatility(x(i, 0));
  });
  return true;
}

void Heston::step_shifted(double t, double dt, ConstView x, View dw,
                          const std::vector<double>& drift_shift, View next) const {
  step(t, dt, x, dw, next);
  simd::for_each(x.rows,
                 [=, growth = std::exp(drift_shift[1] * dt)](size_t i) { next(i, 1) *= growth; });
}

void Heston::step_euler(double dt, ConstView x, ConstView dw, View next) const {
  simd::for_each(x.rows, [=, p = p_, own = std::sqrt(1 - p_.rho * p_.rho)](size_t i) {
    const double v = fast::max(x(i, 0), 0);
    const double volatility = fast::sqrt(v);
    next(i, 0) = fast::max(v + p.kappa * (p.theta - v) * dt + p.xi * volatility * dw(i, 0), 0);
    next(i, 1) = x(i, 1) * (1 + p.mu * dt + volatility * (p.rho * dw(i, 0) + own * dw(i, 1)));
  });
}

void Heston::step_matching_moments(double dt, ConstView x, ConstView dw, View next) const {
  const Model p = p_;
  const double decay = std::exp(-p.kappa * dt);
  const double span = p.kappa * dt > 1e-12 ? -std::expm1(-p.kappa * dt) / p.kappa : dt;
  const double inverse_root_dt = 1 / std::sqrt(dt);
  const auto mean_after = [=](double v) { return p.theta + (v - p.theta) * decay + 1e-100; };
  // The variance of the next v, over xi^2.
  const auto spread_after = [=](double v) {
    return span * (v * decay + 0.5 * p.theta * p.kappa * span);
  };

  // Column 1 first holds (next v - its mean) / xi, in a form that stays finite as xi goes to 0.
  simd::for_each(x.rows, [=](size_t i) {
    const double mean = mean_after(x(i, 0));
    const double spread = spread_after(x(i, 0));
    const double root = fast::sqrt(fast::max(mean * mean - 0.5 * p.xi * p.xi * spread, 0));
    const double square_weight = 0.5 * spread / (mean + root);
    const double normal = dw(i, 0) * inverse_root_dt;
    next(i, 1) = 2 * fast::sqrt(root * square_weight) * normal +
                 p.xi * square_weight * (normal * normal - 1);
    next(i, 0) = fast::max(mean + p.xi * next(i, 1), 0);
  });
  // The ratio is largest at v = 0, where it is xi^2 / (2 kappa theta).
  if (p.xi * p.xi > 2 * kMaxSquaredNormalRatio * p.kappa * p.theta) {
    for (size_t i = 0; i < x.rows; ++i) {
      const double mean = mean_after(x(i, 0));
      const double variance = p.xi * p.xi * spread_after(x(i, 0));
      if (variance <= kMaxSquaredNormalRatio * mean * mean) continue;
      next(i, 0) = exponential_draw(mean, variance / (mean * mean), dw(i, 0) * inverse_root_dt);
      next(i, 1) = (next(i, 0) - mean) / p.xi;
    }
  }
  simd::for_each(x.rows, [=, own = std::sqrt(1 - p.rho * p.rho)](size_t i) {
    const double surprise = next(i, 1);
    const double integrated_variance =
        fast::max(p.theta * dt + (x(i, 0) - p.theta) * span + 0.5 * dt * p.xi * surprise, 0);
    const double noise = p.rho * (1 + 0.5 * p.kappa * dt) * surprise +
                         own * fast::sqrt(integrated_variance) * inverse_root_dt * dw(i, 1);
    next(i, 1) = x(i, 1) * fast::exp(p.mu * dt - 0.5 * integrated_variance + noise);
  });
}

}  // namespace treebsde

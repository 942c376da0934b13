#include "process/square_root.h"

#include <cmath>

#include "base/simd.h"

namespace treebsde {

SquareRoot::SquareRoot(double kappa, double theta, double xi)
    : kappa_(kappa), theta_(theta), xi_(xi) {
  if (xi * xi > 4 * kappa * theta) cuts_.emplace(4 * kappa * theta / (xi * xi));
}

SquareRoot::Law SquareRoot::law(double dt) const {
  constexpr double kTiny = 1e-100;
  const double decay = std::exp(-kappa_ * dt);
  const double span = kappa_ * dt > 1e-12 ? -std::expm1(-kappa_ * dt) / kappa_ : dt;
  const double inflow = kappa_ * theta_;
  return {{inflow * span + kTiny, decay},
          {0.5 * inflow * span * span, span * decay},
          {theta_ * std::max(dt - span, 0.0), span},
          std::max(inflow - 0.25 * xi_ * xi_, 0.0) * span / 3};
}

void SquareRoot::step(double dt, size_t rows, const double* v, const double* dw,
                      double* next) const {
  const Law after = law(dt);
  const double per_dw = 1 / std::sqrt(dt);
  if (cuts_) {
    simd::for_each(rows, [=, xi = xi_, cuts = cuts_->reader()](size_t i) {
      const double start = fast::max(v[i], 0);
      next[i] = cuts(after.mean(start), xi * xi * after.spread(start), per_dw * dw[i]);
    });
    return;
  }
  simd::for_each(rows, [=, xi = xi_](size_t i) {
    const double start = fast::max(v[i], 0);
    const SquaredNormal draw(after.mean(start) - after.floor, after.spread(start), xi);
    next[i] = fast::max(after.mean(start) + xi * draw.surprise(per_dw * dw[i]), 0);
  });
}

}  // namespace treebsde

#include "process/cir.h"

#include "base/simd.h"

namespace treebsde {

CoxIngersollRoss::CoxIngersollRoss(const Parameters& stored)
    : Process(stored.per_coordinate("x0", Parameters::kNotNegative), stored.x0().size(),
              StepOrder::kSecond) {
  const std::vector<double> kappa = stored.per_coordinate("kappa", Parameters::kNotNegative);
  const std::vector<double> theta = stored.per_coordinate("theta", Parameters::kNotNegative);
  const std::vector<double> sigma = stored.per_coordinate("sigma", Parameters::kNotNegative);
  for (size_t j = 0; j < dim(); ++j) coordinates_.emplace_back(kappa[j], theta[j], sigma[j]);
}

void CoxIngersollRoss::drift(double /*t*/, ConstView x, View out) const {
  for (size_t j = 0; j < dim(); ++j) {
    simd::for_each(x.rows, [=, kappa = coordinates_[j].kappa(), theta = coordinates_[j].theta()](
                               size_t i) { out(i, j) = kappa * (theta - x(i, j)); });
  }
}

void CoxIngersollRoss::diffusion(double /*t*/, ConstView x, Diffusion& out) const {
  const View scale = out.make_scaled(x.rows, dim());
  for (size_t j = 0; j < dim(); ++j) {
    simd::for_each(x.rows, [=, sigma = coordinates_[j].xi()](size_t i) {
      scale(i, j) = sigma * fast::sqrt(fast::max(x(i, j), 0));
    });
  }
}

void CoxIngersollRoss::step(double /*t*/, double dt, ConstView x, ConstView dw, View next) const {
  for (size_t j = 0; j < dim(); ++j)
    coordinates_[j].step(dt, x.rows, x.col(j), dw.col(j), next.col(j));
}

}  // namespace treebsde

#include "process/gbm.h"

#include "base/fast_math.h"
#include "base/simd.h"

namespace treebsde {

Gbm::Gbm(const Parameters& stored)
    : Process(stored.x0(), stored.x0().size(),
              stored.choice("scheme", {"exact", "euler"}) == 1 ? StepOrder::kFirst
                                                               : StepOrder::kClosedForm),
      mu_(stored.per_coordinate("mu")),
      sigma_(stored.per_coordinate("sigma", Parameters::kNotNegative)),
      correlation_(read_correlation(stored)) {}

void Gbm::drift(double /*t*/, ConstView x, View out) const {
  for (size_t j = 0; j < dim(); ++j) {
    simd::for_each(x.rows, [=, mu = mu_[j]](size_t i) { out(i, j) = mu * x(i, j); });
  }
}

void Gbm::diffusion(double /*t*/, ConstView x, Diffusion& out) const {
  const View scale = out.make_scaled(x.rows, dim(), &correlation_);
  for (size_t j = 0; j < dim(); ++j) {
    simd::for_each(x.rows, [=, sigma = sigma_[j]](size_t i) { scale(i, j) = sigma * x(i, j); });
  }
}

ConstView Gbm::correlate(ConstView dw, View scratch) const {
  if (correlation_.is_identity()) return dw;
  if (dw.data != scratch.data) std::copy_n(dw.data, dw.size(), scratch.data);
  correlation_.apply(scratch);
  return scratch;
}

void Gbm::step(double /*t*/, double dt, ConstView x, ConstView dw, View next) const {
  const ConstView noise = correlate(dw, next);
  for (size_t j = 0; j < dim(); ++j) {
    const double sigma = sigma_[j];
    if (order() == StepOrder::kFirst) {
      simd::for_each(x.rows, [=, growth = 1 + mu_[j] * dt](size_t i) {
        next(i, j) = x(i, j) * (growth + sigma * noise(i, j));
      });
    } else {
      simd::for_each(x.rows, [=, drift = log_drift(j) * dt](size_t i) {
        next(i, j) = x(i, j) * fast::exp(drift + sigma * noise(i, j));
      });
    }
  }
}

void Gbm::state_at(double t, ConstView w, View x) const {
  const ConstView noise = correlate(w, x);
  for (size_t j = 0; j < dim(); ++j) {
    simd::for_each(x.rows,
                   [=, start = x0()[j], drift = log_drift(j) * t, sigma = sigma_[j]](size_t i) {
                     x(i, j) = start * fast::exp(drift + sigma * noise(i, j));
                   });
  }
}

}  // namespace treebsde

#include "process/gbm.h"

#include "base/fast_math.h"
#include "base/simd.h"

namespace treebsde {

void Gbm::drift(double /*t*/, ConstView x, View out) const {
  for (size_t j = 0; j < dim(); ++j) {
    simd::for_each(x.rows, [=, mu = p_.mu[j]](size_t i) { out(i, j) = mu * x(i, j); });
  }
}

void Gbm::diffusion(double /*t*/, ConstView x, Diffusion& out) const {
  const View scale = out.make_scaled(x.rows, dim(), &p_.correlation);
  for (size_t j = 0; j < dim(); ++j) {
    simd::for_each(x.rows, [=, sigma = p_.sigma[j]](size_t i) { scale(i, j) = sigma * x(i, j); });
  }
}

ConstView Gbm::correlate(ConstView dw, View scratch) const {
  if (p_.correlation.is_identity()) return dw;
  if (dw.data != scratch.data) std::copy_n(dw.data, dw.size(), scratch.data);
  p_.correlation.apply(scratch);
  return scratch;
}

void Gbm::step(double /*t*/, double dt, ConstView x, ConstView dw, View next) const {
  const ConstView noise = correlate(dw, next);
  for (size_t j = 0; j < dim(); ++j) {
    const double sigma = p_.sigma[j];
    if (p_.euler) {
      simd::for_each(x.rows, [=, growth = 1 + p_.mu[j] * dt](size_t i) {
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
                   [=, start = p_.x0[j], drift = log_drift(j) * t, sigma = p_.sigma[j]](size_t i) {
                     x(i, j) = start * fast::exp(drift + sigma * noise(i, j));
                   });
  }
}

}  // namespace treebsde

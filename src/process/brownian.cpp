#include "process/brownian.h"

#include "base/simd.h"

namespace treebsde {

void Brownian::drift(double /*t*/, ConstView /*x*/, View out) const {
  std::fill_n(out.data, out.size(), 0.0);
}

void Brownian::diffusion(double /*t*/, ConstView x, Diffusion& out) const {
  simd::run([scale = out.make_scaled(x.rows, dim()), sigma = sigma_.data()] {
    for (size_t j = 0; j < scale.cols; ++j) std::fill_n(scale.col(j), scale.rows, sigma[j]);
  });
}

void Brownian::step(double /*t*/, double /*dt*/, ConstView x, ConstView dw, View next) const {
  for (size_t j = 0; j < dim(); ++j) {
    simd::for_each(x.rows,
                   [=, sigma = sigma_[j]](size_t i) { next(i, j) = x(i, j) + sigma * dw(i, j); });
  }
}

void Brownian::state_at(double /*t*/, ConstView w, View x) const {
  for (size_t j = 0; j < dim(); ++j) {
    simd::for_each(x.rows, [=, start = x0()[j], sigma = sigma_[j]](size_t i) {
      x(i, j) = start + sigma * w(i, j);
    });
  }
}

}  // namespace treebsde

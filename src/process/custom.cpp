#include "process/custom.h"

#include "base/simd.h"

namespace treebsde {

void CustomProcess::drift(double t, ConstView x, View out) const { coefficients_.drift(t, x, out); }

void CustomProcess::diffusion(double t, ConstView x, Diffusion& out) const {
  const View b = coefficients_.is_diagonal ? out.make_scaled(x.rows, dim())
                                           : out.make_full(x.rows, dim(), noise_dim());
  coefficients_.diffusion(t, x, b);
}

std::vector<Coefficient> CustomProcess::coefficients() const {
  const size_t width = coefficients_.is_diagonal ? dim() : dim() * noise_dim();
  return {{"drift", coefficients_.drift, dim()}, {"diffusion", coefficients_.diffusion, width}};
}

void CustomProcess::step(double t, double dt, ConstView x, ConstView dw, View next) const {
  {
    Diffusion b;
    diffusion(t, x, b);
    b.times_noise(dw, next);
  }
  Matrix drift(x.rows, dim());
  coefficients_.drift(t, x, drift);
  simd::for_each(x.size(),
                 [=, a = drift.data()](size_t i) { next.data[i] += x.data[i] + a[i] * dt; });
}

}  // namespace treebsde

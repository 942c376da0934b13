#include "process/custom.h"

#include <climits>

#include "base/simd.h"

namespace treebsde {

CustomProcess::CustomProcess(const Parameters& stored)
    : Process(stored.x0(), stored.noise_dim(), StepOrder::kFirst),
      is_diagonal_(stored.choice("noise", {"diagonal", "full"}) == 0) {
  if (is_diagonal_ ? noise_dim() != dim() : diffusion_width() > INT_MAX) stored.refuse("noise_dim");
  drift_ = stored.function("drift", dim());
  diffusion_ = stored.function("diffusion", diffusion_width());
}

void CustomProcess::drift(double t, ConstView x, View out) const { drift_(t, x, out); }

void CustomProcess::diffusion(double t, ConstView x, Diffusion& out) const {
  const View b =
      is_diagonal_ ? out.make_scaled(x.rows, dim()) : out.make_full(x.rows, dim(), noise_dim());
  diffusion_(t, x, b);
}

std::vector<Coefficient> CustomProcess::coefficients() const {
  return {{"drift", drift_, dim()}, {"diffusion", diffusion_, diffusion_width()}};
}

void CustomProcess::step(double t, double dt, ConstView x, ConstView dw, View next) const {
  {
    Diffusion b;
    diffusion(t, x, b);
    b.times_noise(dw, next);
  }
  Matrix drift(x.rows, dim());
  drift_(t, x, drift);
  simd::for_each(x.size(),
                 [=, a = drift.data()](size_t i) { next.data[i] += x.data[i] + a[i] * dt; });
}

}  // namespace treebsde

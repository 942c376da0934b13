#include "process/custom.h"

#include <climits>
#include <cmath>

#include "base/fast_math.h"
#include "base/simd.h"

namespace treebsde {
namespace {

// One coordinate's step on a block. `next` holds b dW on entry.
struct Move {
  size_t rows;
  double dt;
  const double* x;
  const double* drift;
  const double* variance;  // of the noise, for each unit of time
  double* next;
};

void step_by_sum(Move m) {
  simd::for_each(m.rows, [=](size_t i) { m.next[i] += m.x[i] + m.drift[i] * m.dt; });
}

// Growth beyond `most_compounded` in a step is simple, so that a drift which does not vanish with x
// adds what it would in Euler's step. The state keeps clear of sizes whose square would underflow.
void step_by_factor(Move m, double most_compounded) {
  constexpr double kLeast = 1e-150;
  simd::for_each(m.rows, [=](size_t i) {
    const double x = m.x[i];
    const bool is_zero = std::abs(x) < 0.5 * kLeast;
    const double inverse = 1 / fast::select(is_zero, 1, x);
    const double growth = m.drift[i] * inverse * m.dt;
    const double compounded = fast::min(growth, most_compounded);
    const double noise = (m.next[i] - 0.5 * m.variance[i] * inverse * m.dt) * inverse;
    const double factor = (1 + (growth - compounded)) * fast::exp(compounded + noise);
    m.next[i] = fast::select(is_zero, m.next[i] + x + m.drift[i] * m.dt,
                             x * fast::max(factor, kLeast * std::abs(inverse)));
  });
}

}  // namespace

CustomProcess::CustomProcess(const Parameters& stored)
    : Process(stored.x0(), stored.noise_dim(), StepOrder::kFirst),
      near_zero_(dim(), NearZero::kReaches),
      is_diagonal_(stored.choice("noise", {"diagonal", "full"}) == 0) {
  if (is_diagonal_ ? noise_dim() != dim() : diffusion_width() > INT_MAX) stored.refuse("noise_dim");
  drift_ = stored.function("drift", dim());
  diffusion_ = stored.function("diffusion", diffusion_width());
  if (stored.length("near_zero") == 0) return;
  const std::vector<double> levels = stored.per_coordinate("near_zero", {1, 4});
  for (size_t j = 0; j < dim(); ++j) {
    near_zero_[j] = static_cast<NearZero>(static_cast<int>(levels[j]) - 1);
  }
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
  Matrix variances;
  {
    Diffusion b;
    diffusion(t, x, b);
    b.times_noise(dw, next);
    const auto is_kept = [](NearZero kind) { return kind != NearZero::kReaches; };
    if (std::any_of(near_zero_.begin(), near_zero_.end(), is_kept)) {
      variances.resize(x.rows, dim());
      b.variances(variances);
    }
  }
  Matrix drift(x.rows, dim());
  drift_(t, x, drift);
  for (size_t j = 0; j < dim(); ++j) {
    const double* variance = variances.size() > 0 ? variances.col(j) : nullptr;
    const Move move{x.rows, dt, x.col(j), drift.col(j), variance, next.col(j)};
    if (near_zero_[j] == NearZero::kReaches) {
      step_by_sum(move);
    } else {
      step_by_factor(move, near_zero_[j] == NearZero::kFed ? 0 : 8);
    }
  }
}

}  // namespace treebsde

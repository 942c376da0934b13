#include "scheme/heston_adi.h"

#include <array>
#include <vector>

#include "base/errors.h"
#include "base/simd.h"
#include "base/team.h"

namespace treebsde {
namespace {

// Weights on three neighbouring nodes: centred inside a line, and looking inward at its ends.
using Stencil = std::array<double, 3>;

size_t first_node(size_t i, size_t n) { return std::clamp<size_t>(i, 1, n - 2) - 1; }

// drift d/dx + diffusion d2/dx2 + level at node i of n, on a unit spacing. The diffusion vanishes
// at the lower end, and the solution is taken to be straight at the upper end.
Stencil stencil(size_t i, size_t n, double drift, double diffusion, double level) {
  if (i == 0) return {level - 1.5 * drift, 2 * drift, -0.5 * drift};
  if (i == n - 1) return {0, -drift, level + drift};
  return {diffusion - 0.5 * drift, level - 2 * diffusion, diffusion + 0.5 * drift};
}

// A difference operator along one axis of the grid, with a stencil at each node.
class LineOperator {
 public:
  enum class Axis { kPrice, kVariance };

  template <class StencilAt>
  LineOperator(Axis axis, size_t n_s, size_t n_v, StencilAt stencil_at)
      : length_(axis == Axis::kPrice ? n_s : n_v),
        n_lines_(axis == Axis::kPrice ? n_v : n_s),
        stride_(axis == Axis::kPrice ? 1 : n_s),
        line_stride_(axis == Axis::kPrice ? n_s : 1),
        stencils_(n_s * n_v) {
    for (size_t j = 0; j < n_v; ++j) {
      for (size_t i = 0; i < n_s; ++i) stencils_[i + n_s * j] = stencil_at(i, j);
    }
  }

  void apply(const double* u, double* out) const {
    for (size_t k = 0; k < length_; ++k) {
      for_nodes(k, [&, offset = (k - first_node(k, length_)) * stride_](size_t at) {
        const Stencil& w = stencils_[at];
        const double* near = u + (at - offset);
        out[at] = w[0] * near[0] + w[1] * near[stride_] + w[2] * near[2 * stride_];
      });
    }
  }

  // Solves (I - weight A) result = u in place by Thomas's algorithm, on all lines side by side. The
  // first row has one entry beyond the band, which only the second row meets.
  void solve(double weight, double* u, double* upper) const {
    const auto beyond_band = [&](size_t at) {
      return -weight * stencils_[at][2] / (1 - weight * stencils_[at][0]);
    };
    for_nodes(0, [&](size_t at) {
      const double pivot = 1 - weight * stencils_[at][0];
      upper[at] = -weight * stencils_[at][1] / pivot;
      u[at] /= pivot;
    });
    for (size_t k = 1; k < length_; ++k) {
      for_nodes(k, [&, is_last = k + 1 == length_](size_t at) {
        const Stencil& w = stencils_[at];
        const double below = -weight * (is_last ? w[1] : w[0]);
        const double inverse =
            1 / (1 - weight * (is_last ? w[2] : w[1]) - below * upper[at - stride_]);
        const double fill = k == 1 ? below * beyond_band(at - stride_) : 0;
        upper[at] = (-weight * w[2] - fill) * inverse;
        u[at] = (u[at] - below * u[at - stride_]) * inverse;
      });
    }
    for (size_t k = length_ - 1; k-- > 0;) {
      for_nodes(k, [&](size_t at) { u[at] -= upper[at] * u[at + stride_]; });
    }
    for_nodes(0, [&](size_t at) { u[at] -= beyond_band(at) * u[at + 2 * stride_]; });
  }

 private:
  // Visits node k of every line.
  template <class Visit>
  void for_nodes(size_t k, Visit visit) const {
    checkpoint();
    for (size_t line = 0; line < n_lines_; ++line) visit(k * stride_ + line * line_stride_);
  }

  size_t length_, n_lines_, stride_, line_stride_;
  std::vector<Stencil> stencils_;
};

class CraigSneyd {
 public:
  // With S = i ds and v = j dv the spacing ds cancels from every coefficient.
  CraigSneyd(const HestonEquation& e, size_t n_s, size_t n_v, double dv)
      : price_(kPrice, n_s, n_v,
               [=](size_t i, size_t j) {
                 const double s = real(i);
                 return stencil(i, n_s, e.rate * s, 0.5 * real(j) * dv * s * s, -0.5 * e.rate);
               }),
        variance_(kVariance, n_s, n_v,
                  [=](size_t /*i*/, size_t j) {
                    return stencil(j, n_v, e.inflow / dv - e.reversion * real(j),
                                   0.5 * e.xi * e.xi * real(j) / dv, -0.5 * e.rate);
                  }),
        mixed_price_(kPrice, n_s, n_v,
                     [=](size_t i, size_t /*j*/) { return stencil(i, n_s, real(i), 0, 0); }),
        mixed_variance_(kVariance, n_s, n_v,
                        [=](size_t /*i*/, size_t j) {
                          return stencil(j, n_v, j + 1 < n_v ? e.rho * e.xi * real(j) : 0, 0, 0);
                        }),
        change_(n_s, n_v),
        trial_(n_s, n_v),
        term_(n_s, n_v),
        scratch_(n_s, n_v) {}

  // One step, written for the change in u. Douglas's scheme treats the mixed term explicitly; the
  // second pass moves that term to the middle of the step, which makes theta = 1/2 second order.
  void step(double dt, double theta, View u) {
    change_.assign(u.rows, u.cols, 0);
    for (const LineOperator* part : {&price_, &variance_}) {
      part->apply(u.data, term_.data());
      add(dt, term_, change_);
    }
    add_mixed(dt, u);
    trial_.assign(change_);
    solve_both_ways(theta * dt, trial_);
    add_mixed(0.5 * dt, trial_);
    solve_both_ways(theta * dt, change_);
    add(1, change_, u);
  }

 private:
  static constexpr auto kPrice = LineOperator::Axis::kPrice;
  static constexpr auto kVariance = LineOperator::Axis::kVariance;
  static double real(size_t index) { return static_cast<double>(index); }

  static void add(double weight, ConstView term, View total) {
    simd::for_each(total.size(), [=](size_t i) { total.data[i] += weight * term.data[i]; });
  }

  void add_mixed(double weight, ConstView u) {
    mixed_price_.apply(u.data, scratch_.data());
    mixed_variance_.apply(scratch_.data(), term_.data());
    add(weight, term_, change_);
  }

  void solve_both_ways(double weight, View u) {
    price_.solve(weight, u.data, scratch_.data());
    variance_.solve(weight, u.data, scratch_.data());
  }

  LineOperator price_, variance_, mixed_price_, mixed_variance_;
  Matrix change_, trial_, term_, scratch_;
};

}  // namespace

void solve_heston_adi(const HestonEquation& equation, const AdiGrid& grid, View values) {
  CraigSneyd scheme(equation, values.rows, values.cols,
                    grid.v_max / static_cast<double>(values.cols - 1));
  const double dt = equation.horizon / static_cast<double>(grid.n_steps);
  if (grid.damped) {
    scheme.step(0.5 * dt, 1, values);
    scheme.step(0.5 * dt, 1, values);
  }
  for (size_t i = grid.damped ? 1 : 0; i < grid.n_steps; ++i) scheme.step(dt, 0.5, values);
  if (!simd::all_finite(values.data, values.size())) {
    throw Diverged("The finite-difference solution is not finite. Use more steps.");
  }
}

}  // namespace treebsde

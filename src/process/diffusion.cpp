#include "process/diffusion.h"

#include "base/simd.h"
#include "base/team.h"

namespace treebsde {
namespace {

void multiply(const double* a, const double* b, View out) {
  simd::for_each(out.size(), [=](size_t i) { out.data[i] = a[i] * b[i]; });
}

// Column j of `out` becomes the sum over k of the columns left(j, k) times right(j, k).
template <class Left, class Right>
void sum_products(size_t n_terms, Left left, Right right, View out) {
  std::fill_n(out.data, out.size(), 0.0);
  simd::run([=] {
    for (size_t j = 0; j < out.cols; ++j) {
      for (size_t k = 0; k < n_terms; ++k) {
        simd::loop(out.rows, [a = left(j, k), b = right(j, k), total = out.col(j)](size_t i) {
          total[i] += a[i] * b[i];
        });
      }
    }
  });
}

}  // namespace

View Diffusion::make_scaled(size_t n_paths, size_t n, const Correlation* correlation) {
  values_.resize(n_paths, n);
  n_ = n;
  is_full_ = false;
  correlation_ = correlation != nullptr && !correlation->is_identity() ? correlation : nullptr;
  return values_;
}

View Diffusion::make_full(size_t n_paths, size_t n, size_t d) {
  values_.resize(n_paths, n * d);
  n_ = n;
  is_full_ = true;
  return values_;
}

void Diffusion::times_noise(ConstView dw, View dx) const {
  const ConstView b = values_;
  if (is_full_) {
    sum_products(
        dw.cols, [b, n = n_](size_t j, size_t k) { return b.col(j + n * k); },
        [dw](size_t /*j*/, size_t k) { return dw.col(k); }, dx);
  } else if (correlation_ != nullptr) {
    std::copy_n(dw.data, dw.size(), dx.data);
    correlation_->apply(dx);
    multiply(b.data, dx.data, dx);
  } else {
    multiply(b.data, dw.data, dx);
  }
}

void Diffusion::gradient_times(ConstView gradient, View z) const {
  const ConstView b = values_;
  if (is_full_) {
    sum_products(
        n_, [b, n = n_](size_t k, size_t j) { return b.col(j + n * k); },
        [gradient](size_t /*k*/, size_t j) { return gradient.col(j); }, z);
    return;
  }
  multiply(b.data, gradient.data, z);
  if (correlation_ != nullptr) correlation_->apply_transposed(z);
}

void Diffusion::variances(View out) const {
  const ConstView b = values_;
  if (!is_full_) return multiply(b.data, b.data, out);
  const auto entry = [b, n = n_](size_t j, size_t k) { return b.col(j + n * k); };
  sum_products(b.cols / n_, entry, entry, out);
}

Matrix Diffusion::entries(size_t d) const {
  Matrix out(values_.rows(), n_ * d);
  Matrix unit;
  for (size_t k = 0; k < d; ++k) {
    checkpoint();
    unit.assign(out.rows(), d, 0);
    std::fill_n(unit.col(k), out.rows(), 1.0);
    times_noise(unit, out.view().columns(n_ * k, n_));
  }
  return out;
}

}  // namespace treebsde

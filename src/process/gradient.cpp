#include "process/gradient.h"

#include <cmath>
#include <numeric>

#include "base/team.h"

namespace treebsde {
namespace {

// The sine of the angle below which a row counts as a combination of others.
constexpr double kRankTolerance = 1e-7;

double dot(const double* a, const double* b, size_t n) {
  return std::inner_product(a, a + n, b, 0.0);
}

void add_multiple(double factor, const double* source, double* target, size_t n) {
  for (size_t i = 0; i < n; ++i) target[i] += factor * source[i];
}

// An orthonormal basis of the rows of one n x d matrix, by Gram-Schmidt.
class RowBasis {
 public:
  RowBasis(size_t n, size_t d) : n_(n), d_(d), norms_(n), is_free_(n) {}

  void factor(ConstView b, size_t path) {
    vectors_.resize(d_, n_);
    weights_.assign(n_, n_, 0);
    std::fill(is_free_.begin(), is_free_.end(), false);
    for (size_t j = 0; j < n_; ++j) {
      for (size_t k = 0; k < d_; ++k) vectors_(k, j) = b(path, j + n_ * k);
      add_row(j);
      checkpoint();
    }
  }

  void solve(const std::vector<double>& z, std::vector<double>& gradient) const {
    gradient.assign(n_, 0);
    for (size_t j = 0; j < n_; ++j) {
      add_multiple(dot(z.data(), vectors_.col(j), d_), weights_.col(j), gradient.data(), j + 1);
    }
  }

  bool is_free(size_t j) const { return is_free_[j]; }

 private:
  void add_row(size_t j) {
    double* vector = vectors_.col(j);
    double* weights = weights_.col(j);
    norms_[j] = std::sqrt(dot(vector, vector, d_));
    weights[j] = 1;
    for (size_t earlier = 0; earlier < j; ++earlier) {
      const double overlap = dot(vector, vectors_.col(earlier), d_);
      add_multiple(-overlap, vectors_.col(earlier), vector, d_);
      add_multiple(-overlap, weights_.col(earlier), weights, earlier + 1);
    }
    const double rest = std::sqrt(dot(vector, vector, d_));
    const double negligible = kRankTolerance * norms_[j];
    const bool is_new = rest > negligible;
    if (!is_new) {
      // The weights now combine rows to zero, so they can be added to any gradient.
      is_free_[j] = true;
      for (size_t i = 0; i < j; ++i) {
        if (std::abs(weights[i]) * norms_[i] > negligible) is_free_[i] = true;
      }
    }
    const double scale = is_new ? 1 / rest : 0;
    for (size_t k = 0; k < d_; ++k) vector[k] *= scale;
    for (size_t i = 0; i <= j; ++i) weights[i] *= scale;
  }

  size_t n_;
  size_t d_;
  Matrix vectors_;  // column j: what is new in row j, of length 1 or 0
  Matrix weights_;  // column j: the combination of rows that gives vectors_'s column j
  std::vector<double> norms_;
  std::vector<bool> is_free_;
};

}  // namespace

void solve_gradient(ConstView b, ConstView z, View gradient, View is_free) {
  RowBasis basis(gradient.cols, z.cols);
  std::vector<double> z_row(z.cols);
  std::vector<double> gradient_row;
  for (size_t path = 0; path < z.rows; ++path) {
    checkpoint();
    if (path < b.rows) basis.factor(b, path);
    for (size_t k = 0; k < z.cols; ++k) z_row[k] = z(path, k);
    basis.solve(z_row, gradient_row);
    for (size_t j = 0; j < gradient.cols; ++j) {
      gradient(path, j) = gradient_row[j];
      is_free(path, j) = basis.is_free(j) ? 1 : 0;
    }
  }
}

}  // namespace treebsde

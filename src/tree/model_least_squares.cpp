#include "tree/model_least_squares.h"

#include <Eigen/Cholesky>
#include <cmath>
#include <numeric>

#include "base/simd.h"

namespace treebsde {
namespace {

constexpr size_t kLanes = 8;
constexpr size_t kPanel = 4;

// Column `a` against four columns at once, which reads it once and keeps four sums in flight.
inline void add_panel(ConstView rows, size_t a, size_t first, View gram) {
  const double* left = rows.col(a);
  const double* right[kPanel];
  for (size_t k = 0; k < kPanel; ++k) right[k] = rows.col(std::min(first + k, a));
  double lanes[kPanel][kLanes] = {};
  size_t i = 0;
  for (; i + kLanes <= rows.rows; i += kLanes) {
    _Pragma("GCC unroll 1") for (size_t lane = 0; lane < kLanes; ++lane) {
      for (size_t k = 0; k < kPanel; ++k) lanes[k][lane] += left[i + lane] * right[k][i + lane];
    }
  }
  for (size_t k = 0; k < kPanel && first + k <= a; ++k) {
    double total = std::accumulate(lanes[k], lanes[k] + kLanes, 0.0);
    for (size_t rest = i; rest < rows.rows; ++rest) total += left[rest] * right[k][rest];
    gram(a, first + k) += total;
  }
}

}  // namespace

void add_gram(ConstView rows, View gram) {
  simd::run([=] {
    for (size_t a = 0; a < rows.cols; ++a) {
      for (size_t first = 0; first <= a; first += kPanel) add_panel(rows, a, first, gram);
    }
  });
}

LeastSquaresFit solve_gram(ConstView gram, size_t n_targets, double ridge) {
  const size_t n_inputs = gram.cols - n_targets;
  std::vector<double> scale(n_inputs);
  for (size_t a = 0; a < n_inputs; ++a) {
    scale[a] = gram(a, a) > 1e-280 ? 1 / std::sqrt(gram(a, a)) : 0;
  }
  const auto size = static_cast<Eigen::Index>(n_inputs);
  Matrix scaled;
  scaled.assign(n_inputs, n_inputs, 0);
  for (size_t b = 0; b < n_inputs; ++b) {
    for (size_t a = b + 1; a < n_inputs; ++a) scaled(a, b) = gram(a, b) * scale[a] * scale[b];
    scaled(b, b) = 1 + ridge;
  }
  const Eigen::LDLT<Eigen::MatrixXd> factor(Eigen::Map<Eigen::MatrixXd>(scaled.data(), size, size));

  LeastSquaresFit fit{Matrix(n_inputs, n_targets), std::vector<double>(n_targets)};
  Eigen::VectorXd moments(size);
  double* moment = moments.data();
  for (size_t j = 0; j < n_targets; ++j) {
    const size_t target = n_inputs + j;
    for (size_t a = 0; a < n_inputs; ++a) moment[a] = gram(target, a) * scale[a];
    // Refitting the residual once undoes the shrinkage of all that the rows determine well.
    const Eigen::VectorXd first = factor.solve(moments);
    const Eigen::VectorXd second = ridge * factor.solve(first);
    const Eigen::VectorXd solution = first + second;
    for (size_t a = 0; a < n_inputs; ++a) fit.coefficients(a, j) = solution.data()[a] * scale[a];
    const double explained = solution.dot(moments) + ridge * solution.dot(second);
    fit.squared_errors[j] = std::max(gram(target, target) - explained, 0.0);
  }
  return fit;
}

}  // namespace treebsde

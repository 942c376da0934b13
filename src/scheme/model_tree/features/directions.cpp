#include "scheme/model_tree/features/directions.h"

#include <cmath>
#include <numeric>

#include "base/team.h"
#include "tree/model_least_squares.h"

namespace treebsde::model_tree {
namespace {

constexpr int kIterations = 12;

// The states' factors, which start at one, have settled when none moves by more.
constexpr double kSettled = 1e-3;

// Shares of the gradients' total square.
constexpr double kLeastLeadingShare = 0.15;
constexpr double kLeastShare = 1e-4;

double dot(const double* a, const double* b, size_t n) {
  return std::inner_product(a, a + n, b, 0.0);
}

void multiply(ConstView matrix, const std::vector<double>& vector, std::vector<double>& out) {
  out.assign(matrix.rows, 0);
  for (size_t j = 0; j < matrix.cols; ++j) {
    for (size_t i = 0; i < matrix.rows; ++i) out[i] += matrix(i, j) * vector[j];
  }
}

// Finds the leading right singular vector by power iteration, removes it from `rows`, and returns
// the square that it held.
double extract_direction(View rows, std::vector<double>& direction) {
  // Starting from the longest row cannot be orthogonal to all that matters.
  std::vector<double> scores(rows.rows);
  for (size_t i = 0; i < rows.size(); ++i) scores[i % rows.rows] += rows.data[i] * rows.data[i];
  const auto longest = std::max_element(scores.begin(), scores.end()) - scores.begin();
  scores.assign(rows.rows, 0);
  scores[longest] = 1;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    for (size_t j = 0; j < rows.cols; ++j)
      direction[j] = dot(rows.col(j), scores.data(), rows.rows);
    const double length = std::sqrt(dot(direction.data(), direction.data(), rows.cols));
    if (!(length > 0)) return 0;
    for (double& weight : direction) weight /= length;
    multiply(rows, direction, scores);
  }
  for (size_t j = 0; j < rows.cols; ++j) {
    for (size_t i = 0; i < rows.rows; ++i) rows(i, j) -= scores[i] * direction[j];
  }
  return dot(scores.data(), scores.data(), rows.rows);
}

// Fits the derivative of one coordinate's polynomial, given each state's factor.
void fit_coordinate(const double* gradient, const double* v, const std::vector<double>& factors,
                    std::vector<double>& weights, double* derivative) {
  const size_t rows = factors.size();
  const size_t degree = weights.size();
  Matrix design(rows, degree + 1);
  for (size_t i = 0; i < rows; ++i) {
    design(i, 0) = factors[i];
    for (size_t k = 1; k < degree; ++k) design(i, k) = design(i, k - 1) * v[i];
    design(i, degree) = gradient[i];
  }
  Matrix gram;
  gram.assign(degree + 1, degree + 1, 0);
  add_gram(design, gram);
  const Matrix coefficients = solve_gram(gram).coefficients;
  std::fill_n(derivative, rows, 0.0);
  for (size_t k = degree; k-- > 0;) {
    weights[k] = coefficients(k, 0) / static_cast<double>(k + 1);
    for (size_t i = 0; i < rows; ++i) derivative[i] = derivative[i] * v[i] + coefficients(k, 0);
  }
}

}  // namespace

std::vector<Matrix> leading_directions(const std::vector<Matrix>& gradients,
                                       const std::vector<double>& scales, size_t most) {
  std::vector<Matrix> directions;
  if (gradients.empty()) return directions;
  const size_t n = scales.size();
  const size_t n_states = gradients[0].rows();
  Matrix rows(gradients.size() * n_states, n);
  for (size_t j = 0; j < n; ++j) {
    for (size_t i = 0; i < rows.rows(); ++i) {
      rows(i, j) = gradients[i / n_states](i % n_states, j) * scales[j];
    }
  }
  const double total = dot(rows.data(), rows.data(), rows.size());
  std::vector<double> direction(n);
  while (directions.size() < most) {
    const double least = total * (directions.empty() ? kLeastLeadingShare : kLeastShare);
    if (!(extract_direction(rows, direction) > least)) break;
    Matrix weights(n, 1);
    for (size_t j = 0; j < n; ++j) weights(j, 0) = scales[j] > 0 ? direction[j] / scales[j] : 0;
    directions.push_back(std::move(weights));
  }
  return directions;
}

// Alternating least squares, between the polynomials and the states' factors.
Matrix additive_polynomial(ConstView gradient, ConstView v, size_t degree) {
  Matrix weights(v.cols, degree);
  Matrix derivatives(v.rows, v.cols);
  std::vector<double> factors(v.rows, 1);
  std::vector<double> own(degree);
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    checkpoint();
    for (size_t j = 0; j < v.cols; ++j) {
      fit_coordinate(gradient.col(j), v.col(j), factors, own, derivatives.col(j));
      for (size_t k = 0; k < degree; ++k) weights(j, k) = own[k];
    }
    double largest_move = 0;
    for (size_t i = 0; i < v.rows; ++i) {
      double cross = 0;
      double square = 0;
      for (size_t j = 0; j < v.cols; ++j) {
        cross += derivatives(i, j) * gradient(i, j);
        square += derivatives(i, j) * derivatives(i, j);
      }
      const double factor = square > 0 ? cross / square : 0;
      largest_move = std::max(largest_move, std::abs(factor - factors[i]));
      factors[i] = factor;
    }
    if (largest_move < kSettled) break;
  }
  return weights;
}

}  // namespace treebsde::model_tree

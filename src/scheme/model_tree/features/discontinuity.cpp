#include "scheme/model_tree/features/discontinuity.h"

#include <cmath>

#include "base/rows.h"
#include "tree/model_least_squares.h"

namespace treebsde::model_tree {
namespace {

constexpr int kBisections = 14;
constexpr size_t kSparePoints = 16;

// A continuous function keeps about 2^-14 of its first difference, and a jump a good part of it.
constexpr double kLeastKeptShare = 0.05;

}  // namespace

void DiscontinuityFinder::add(ConstView x, const double* values) {
  const size_t n = x.cols;
  if (has_given_up_ || states_.size() > 2 * n + kSparePoints) return;
  std::vector<size_t> evens;
  for (size_t i = 0; i + 1 < x.rows && evens.size() < 128; i += 2) {
    if (values[i] != values[i + 1]) evens.push_back(i);
  }
  if (evens.empty()) return;
  // Each pair's point moves by half as much each time, towards the side with the larger change.
  Matrix points = pick_rows(x, evens);
  Matrix at_points(evens.size(), problem_->m());
  std::vector<double> low, high, position(evens.size(), 0.5);
  for (const size_t i : evens) {
    low.push_back(values[i]);
    high.push_back(values[i + 1]);
  }
  for (int round = 0; round < kBisections; ++round) {
    for (size_t j = 0; j < n; ++j) {
      for (size_t p = 0; p < evens.size(); ++p) {
        points(p, j) = x(evens[p], j) + position[p] * (x(evens[p] + 1, j) - x(evens[p], j));
      }
    }
    problem_->terminal(problem_->horizon, points, at_points);
    for (size_t p = 0; p < evens.size(); ++p) {
      const double middle = at_points(p, 0);
      const bool is_below = std::abs(middle - low[p]) > std::abs(high[p] - middle);
      (is_below ? high[p] : low[p]) = middle;
      position[p] += std::ldexp(is_below ? -1 : 1, -round - 2);
    }
  }

  std::vector<size_t> found;
  for (size_t p = 0; p < evens.size(); ++p) {
    const double first_difference = values[evens[p] + 1] - values[evens[p]];
    if (std::abs((high[p] - low[p]) / first_difference) > kLeastKeptShare) found.push_back(p);
  }
  has_given_up_ = states_.empty() && found.empty();
  const auto keep = [&](ConstView from, size_t row) {
    states_.emplace_back(n);
    for (size_t j = 0; j < n; ++j) states_.back()[j] = from(row, j);
  };
  if (states_.empty() && !found.empty()) keep(x, evens[found[0]]);
  for (const size_t p : found) keep(points, p);
}

Matrix DiscontinuityFinder::jumps() const {
  if (states_.size() <= problem_->n() + kSparePoints) return {};
  Matrix jumps(states_.size(), problem_->n());
  for (size_t i = 0; i < jumps.rows(); ++i) {
    for (size_t j = 0; j < jumps.cols(); ++j) jumps(i, j) = states_[i][j];
  }
  return jumps;
}

// The plane is w (x - first row) = 1.
Matrix normal_of(ConstView jumps) {
  Matrix design;
  design.assign(jumps.rows - 1, jumps.cols + 1, 1);
  for (size_t j = 0; j < jumps.cols; ++j) {
    for (size_t i = 1; i < jumps.rows; ++i) design(i - 1, j) = jumps(i, j) - jumps(0, j);
  }
  Matrix gram;
  gram.assign(design.cols(), design.cols(), 0);
  add_gram(design, gram);
  return solve_gram(gram).coefficients;
}

}  // namespace treebsde::model_tree

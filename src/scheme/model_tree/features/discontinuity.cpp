#include "scheme/model_tree/features/discontinuity.h"

#include <cmath>

#include "function/differences.h"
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
  if (has_given_up_ || n_found_ >= 2 * n + kSparePoints) return;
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
  has_given_up_ = n_found_ == 0 && found.empty();
  if (found.empty()) return;
  if (n_found_ == 0) {
    for (size_t j = 0; j < n; ++j) outside_.push_back(x(evens[found[0]], j));
    gram_.assign(n + 1, n + 1, 0);
  }
  // The plane is w (x - outside) = 1.
  Matrix design;
  design.assign(found.size(), n + 1, 1);
  for (size_t j = 0; j < n; ++j) {
    for (size_t k = 0; k < found.size(); ++k) design(k, j) = points(found[k], j) - outside_[j];
  }
  add_gram(design, gram_);
  n_found_ += found.size();
}

Matrix DiscontinuityFinder::normal() const {
  if (n_found_ < problem_->n() + kSparePoints) return {};
  return solve_gram(gram_, 1).coefficients;
}

}  // namespace treebsde::model_tree

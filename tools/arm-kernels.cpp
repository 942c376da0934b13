// Checks the core's kernels against the C library and plain loops, without R. See tools/arm.sh.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <vector>

#include "base/fast_math.h"
#include "base/simd.h"
#include "random/stream.h"
#include "tree/grower.h"
#include "tree/model_grow.h"
#include "tree/model_least_squares.h"

namespace treebsde {
namespace {

int n_passed = 0;
int n_failed = 0;

void expect_below(const char* what, double error, double limit) {
  const bool holds = error <= limit;
  ++(holds ? n_passed : n_failed);
  std::printf("%-44s %9.2g  <= %-7.2g %s\n", what, error, limit, holds ? "" : "FAILED");
}

// Unlike std::max, it does not drop a NaN.
double worse(double error, double other) {
  return std::isnan(error) || error > other ? error : other;
}

Matrix normals(size_t rows, size_t cols, std::uint64_t block) {
  Matrix draws(rows, cols);
  Stream({1, Purpose::kSimulation, block}).fill_normal(draws.data(), draws.size());
  return draws;
}

template <class Kernel>
std::vector<double> apply(Kernel kernel, std::vector<double> x) {
  simd::for_each(x.size(), [=, at = x.data()](size_t i) { at[i] = kernel(at[i]); });
  return x;
}

// The largest error at `x`, as a share of the true value or of `floor`.
template <class Kernel, class Truth>
double largest_error(Kernel kernel, Truth truth, std::vector<double> x, double floor = 0) {
  const std::vector<double> values = apply(kernel, x);
  double error = 0;
  for (size_t i = 0; i < x.size(); ++i) {
    const double wanted = truth(x[i]);
    error = worse(error, std::abs(values[i] - wanted) / std::max(std::abs(wanted), floor));
  }
  return error;
}

std::vector<double> grid(double low, double high) {
  std::vector<double> x(100001);
  for (size_t i = 0; i < x.size(); ++i) x[i] = low + (high - low) * static_cast<double>(i) / 1e5;
  return x;
}

void check_functions() {
  const auto exp = [](double x) { return fast::exp(x); };
  const auto rough_exp = [](double x) { return fast::rough_exp(x); };
  const auto log = [](double x) { return fast::log(x); };
  const auto sqrt = [](double x) { return fast::sqrt(x); };
  const auto true_exp = [](double x) { return std::exp(x); };
  const auto true_log = [](double x) { return std::log(x); };
  const auto true_sqrt = [](double x) { return std::sqrt(x); };
  std::vector<double> positive = grid(-690, 690);
  for (double& x : positive) x = std::exp(x);
  expect_below("exp", largest_error(exp, true_exp, grid(-708, 709)), 1e-15);
  expect_below("rough_exp", largest_error(rough_exp, true_exp, grid(-100, 0)), 1e-4);
  expect_below("log", largest_error(log, true_log, positive, 1), 1e-13);
  expect_below("sqrt", largest_error(sqrt, true_sqrt, positive), 1e-15);

  const std::vector<double> ends = apply(exp, {NAN, 1000, -1000, HUGE_VAL});
  const bool are_right = std::isnan(ends[0]) && std::isinf(ends[1]) && ends[2] < 1e-307 &&
                         ends[2] >= 0 && std::isinf(ends[3]);
  expect_below("exp at NaN and beyond its range", are_right ? 0 : 1, 0);
  std::vector<double> values(64, 1.0);
  const bool accepts = simd::all_finite(values.data(), values.size());
  values[9] = HUGE_VAL;
  expect_below("all_finite", accepts && !simd::all_finite(values.data(), values.size()) ? 0 : 1, 0);
}

void check_normals() {
  Matrix draws = normals(400001, 1, 0);
  std::sort(draws.data(), draws.data() + draws.size());
  const auto n = static_cast<double>(draws.size());
  double distance = 0;
  for (size_t i = 0; i < draws.size(); ++i) {
    const double below = 0.5 * std::erfc(-draws(i, 0) / std::sqrt(2.0));
    distance = worse(distance, std::abs(below - (static_cast<double>(i) + 0.5) / n));
  }
  // Kolmogorov's statistic exceeds this once in a thousand samples.
  expect_below("normals, Kolmogorov's statistic", distance * std::sqrt(n), 1.95);
}

void check_gram() {
  double error = 0;
  for (size_t cols = 1; cols <= 8; ++cols) {
    const Matrix x = normals(100 + cols, cols, cols);
    Matrix gram;
    const size_t n_inputs = cols / 2;
    gram.assign(cols, n_inputs + 1, 0);
    add_gram(x, gram);
    for (size_t a = 0; a < cols; ++a) {
      for (size_t b = 0; b <= n_inputs; ++b) {
        const size_t other = b < n_inputs ? b : a;
        double sum = 0;
        for (size_t i = 0; b <= a && i < x.rows(); ++i) sum += x(i, a) * x(i, other);
        error = worse(error, std::abs(gram(a, b) - sum));
      }
    }
  }
  expect_below("Gram matrices", error, 1e-12);
}

// A tree that is grown in full must reproduce a function that is constant on boxes.
void check_tree(Team& team) {
  const Matrix x = normals(20001, 14, 20);
  std::vector<double> y(x.rows());
  for (size_t i = 0; i < x.rows(); ++i) y[i] = (x(i, 3) > 0.3 ? 4 : 0) + (x(i, 13) > -0.5 ? 1 : 0);
  cart::Predictors predictors;
  predictors.sort(x, team);
  cart::Grower grower;
  const cart::Tree& tree = grower.grow(predictors, y.data(), {});
  std::vector<double> fitted(x.rows());
  cart::predict(tree, x, fitted.data());
  double error = 0;
  for (size_t i = 0; i < x.rows(); ++i) error = worse(error, std::abs(fitted[i] - y[i]));
  expect_below("regression tree on steps", error, 1e-12);
  expect_below("regression tree, nodes", static_cast<double>(tree.size()), 7);
}

// No one quadratic is near the cosine, so the tree has to split and to route its rows.
void check_model_tree(Team& team) {
  const Matrix inputs = normals(8001, InputLayout{1}.width(), 30);
  Matrix target(inputs.rows(), 1);
  for (size_t i = 0; i < inputs.rows(); ++i) target(i, 0) = std::cos(inputs(i, 0)) + inputs(i, 1);
  TreePrediction prediction;
  grow_model_tree(1, inputs, target, 16, team).tree.predict(inputs, prediction);
  double squares = 0;
  for (size_t i = 0; i < inputs.rows(); ++i) {
    squares += std::pow(prediction.level(i, 0) - std::cos(inputs(i, 0)), 2) +
               std::pow(prediction.slopes(i, 0) - 1, 2);
  }
  expect_below("model tree on a cosine, RMS error", std::sqrt(squares / 8001), 0.01);
}

}  // namespace
}  // namespace treebsde

int main() {
  using namespace treebsde;
  Team team(2, false, [] {});
  check_functions();
  check_normals();
  check_gram();
  check_tree(team);
  check_model_tree(team);
  std::printf("%d passed, %d failed\n", n_passed, n_failed);
  return n_failed == 0 ? 0 : 1;
}

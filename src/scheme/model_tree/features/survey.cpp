#include "scheme/model_tree/features/survey.h"

#include <cmath>

#include "base/rows.h"
#include "function/differences.h"
#include "paths/paths.h"
#include "scheme/model_tree/features/discontinuity.h"
#include "scheme/model_tree/model.h"
#include "tree/model_least_squares.h"

namespace treebsde::model_tree {
namespace {

constexpr size_t kPaths = 2048;
constexpr size_t kMostStates = 128;
constexpr size_t kLeastStates = 16;
constexpr size_t kGradientBudget = 1U << 24U;  // numbers passed to each function
constexpr size_t kMaxJointDim = 200;

// The regression of a value on the state, gathered block by block. Above kMaxJointDim it takes
// each coordinate alone.
class SlopeFit {
 public:
  explicit SlopeFit(size_t n) : n_(n), sums_(n), squares_(n), crosses_(n) {
    if (n <= kMaxJointDim) gram_.assign(n + 2, n + 2, 0);
  }

  void add(ConstView x, const double* value) {
    for (size_t j = origin_.size(); j < n_; ++j) origin_.push_back(x(0, j));
    design_.assign(x.rows, n_ + 2, 1);
    std::copy_n(value, x.rows, design_.col(n_ + 1));
    for (size_t j = 0; j < n_; ++j) {
      for (size_t i = 0; i < x.rows; ++i) {
        const double v = design_(i, j) = x(i, j) - origin_[j];
        sums_[j] += v;
        squares_[j] += v * v;
        crosses_[j] += v * value[i];
      }
    }
    for (size_t i = 0; i < x.rows; ++i) value_sum_ += value[i];
    count_ += static_cast<double>(x.rows);
    if (gram_.size() > 0) add_gram(design_, gram_);
  }

  double mean(size_t j) const { return origin_[j] + sums_[j] / count_; }
  double sd(size_t j) const {
    return std::sqrt(std::max(squares_[j] - sums_[j] * sums_[j] / count_, 0.0) / count_);
  }

  Matrix slopes() const {
    if (gram_.size() > 0) {
      const Matrix coefficients = solve_gram(gram_).coefficients;
      return Matrix({coefficients.data(), n_, 1});
    }
    Matrix slopes(n_, 1);
    for (size_t j = 0; j < n_; ++j) {
      const double covariance = (crosses_[j] - sums_[j] * value_sum_ / count_) / count_;
      slopes(j, 0) = sd(j) > 0 ? covariance / sd(j) / sd(j) : 0;
    }
    return slopes;
  }

 private:
  size_t n_;
  std::vector<double> origin_, sums_, squares_, crosses_;
  double value_sum_ = 0;
  double count_ = 0;
  Matrix design_;
  Matrix gram_;
};

void add_gradients(const Function& function, double t, double weight, size_t m, Survey& survey) {
  const ConstView x = survey.states;
  const Matrix all = state_jacobian(function, t, x, m);
  for (size_t j = 0; j < m; ++j) {
    Matrix gradient(x.rows, x.cols);
    for (size_t k = 0; k < x.cols; ++k) {
      for (size_t i = 0; i < x.rows; ++i) gradient(i, k) = weight * all(i, j + m * k);
    }
    if (mean_size(gradient) > 0) survey.gradients.push_back(std::move(gradient));
  }
}

void take_gradients(const Problem& problem, double middle, Survey& survey) {
  const size_t m = problem.m();
  add_gradients(problem.terminal, problem.horizon, 1, m, survey);
  Matrix terminal(survey.states.rows(), m);
  problem.terminal(problem.horizon, survey.states, terminal);
  // state_jacobian() stacks whole copies of the states.
  const Function driver_in_x = make_function({}, [&](const Arguments& at, View out) {
    const ConstView x = at.x;
    std::vector<size_t> origins(x.rows);
    for (size_t i = 0; i < x.rows; ++i) origins[i] = i % terminal.rows();
    Matrix z;
    z.assign(x.rows, m * problem.d(), 0);
    problem.driver(at.t, x, pick_rows(terminal, origins), z, out);
  });
  add_gradients(driver_in_x, middle, problem.span(), m, survey);
  for (const auto& event : problem.events) {
    const Dates& dates = event->dates();
    if (!event->amount().traits().reads_x) continue;
    add_gradients(event->amount(), dates.is_all_times() ? middle : dates.times().front(), 1, m,
                  survey);
  }
}

std::vector<double> variance_rates(const Problem& problem, double t, ConstView x) {
  Diffusion diffusion;
  problem.forward->diffusion(t, x, diffusion);
  Matrix variances(x.rows, x.cols);
  diffusion.variances(variances);
  std::vector<double> rates(x.cols);
  for (size_t j = 0; j < x.cols; ++j) rates[j] = mean_size(variances.view().columns(j, 1));
  return rates;
}

}  // namespace

Survey take_survey(const Problem& problem, const std::vector<double>& times,
                   const std::vector<double>& drift_shift, std::uint64_t seed) {
  const size_t n = problem.n();
  const size_t rows = block_size(problem);
  const size_t n_states = std::clamp(kGradientBudget / (n * n), kLeastStates, kMostStates);
  const double middle = 0.5 * (problem.start + problem.horizon);
  const bool is_exact = problem.forward->has_closed_form() && problem.boundaries.empty();
  const auto paths = make_paths(problem.dynamics(drift_shift),
                                is_exact ? Times{problem.start, middle, problem.horizon} : times);
  Survey survey;
  survey.states.resize(n_states, n);
  survey.least.assign(n, HUGE_VAL);
  SlopeFit at_horizon(n);
  SlopeFit half_way(n);
  DiscontinuityFinder discontinuities(problem);
  Matrix terminal(rows, problem.m());
  for (size_t first = 0; first < kPaths; first += rows) {
    PseudoRandomNoise noise({seed, Purpose::kProbing, first});
    paths->start(noise, rows);
    const ConstView x = paths->x();
    problem.terminal(problem.horizon, x, terminal);
    at_horizon.add(x, terminal.data());
    if (n <= kMaxJointDim) discontinuities.add(x, terminal.data());
    for (size_t j = 0; j < n; ++j) {
      survey.least[j] = std::min(survey.least[j], *std::min_element(x.col(j), x.col(j) + rows));
      for (size_t i = first; i < std::min(first + rows, n_states); ++i) {
        survey.states(i, j) = x(i - first, j);
      }
    }
    while (paths->times()[paths->node()] > middle) paths->step_back();
    half_way.add(paths->x(), terminal.data());
  }
  for (size_t j = 0; j < n; ++j) {
    survey.mean.push_back(at_horizon.mean(j));
    survey.sd.push_back(at_horizon.sd(j));
  }
  survey.slopes = {at_horizon.slopes(), half_way.slopes()};
  survey.jumps = discontinuities.jumps();
  survey.variance_rate = variance_rates(problem, middle, survey.states);
  if (n * n * kLeastStates <= kGradientBudget) take_gradients(problem, middle, survey);
  return survey;
}

}  // namespace treebsde::model_tree

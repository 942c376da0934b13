#include "scheme/model_tree/linear_part.h"

#include <algorithm>
#include <cmath>

#include "base/columns.h"
#include "function/differences.h"
#include "scheme/model_tree/discounting.h"

namespace treebsde::model_tree {
namespace {

constexpr size_t kPaths = 16;
// Each coordinate is tried on its own, so the work grows with the square of their number.
constexpr size_t kMostCoordinates = 200;
// A payoff's slope is read between this many times a coordinate's start and twice that.
constexpr double kFar = 1e4;
// The others' drift is read this many times their size from the start, and at twice that. It may
// explode if it grows by more than the second factor.
constexpr double kFarOthers = 32;
constexpr double kSuperlinear = 2.5;
constexpr double kRounding = 1e-7;
constexpr double kPieces = 1024;

bool agree(double a, double b, double scale) {
  return std::abs(a - b) <= kRounding * (std::abs(a) + scale);
}

// The drift, with the drift shift and the mean of any jumps. It is NaN where that is unknown.
Matrix shifted_drift(const Dynamics& dynamics, double t, ConstView x) {
  const Process& process = *dynamics.process;
  Matrix drift(x.rows, x.cols);
  process.drift(t, x, drift);
  for (size_t i = 0; process.jumps() != nullptr && i < drift.size(); ++i) {
    drift.data()[i] += process.jumps()->growth(i / x.rows) * x.data[i];
  }
  if (dynamics.drift_shift.empty()) return drift;
  Matrix shift;
  if (!process.shift_scales(x, shift)) shift.assign(x.rows, process.noise_dim(), 1);
  for (size_t i = 0; i < shift.size(); ++i) shift.data()[i] *= dynamics.drift_shift[i / x.rows];
  Diffusion diffusion;
  process.diffusion(t, x, diffusion);
  Matrix more(x.rows, x.cols);
  diffusion.times_noise(shift, more);
  for (size_t i = 0; i < drift.size(); ++i) drift.data()[i] += more.data()[i];
  return drift;
}

// Each coordinate's drift over itself, at the start state.
Matrix growth_rates(const Dynamics& dynamics, double t) {
  const std::vector<double>& x0 = dynamics.process->x0();
  Matrix rates = shifted_drift(dynamics, t, {x0.data(), 1, x0.size()});
  for (size_t j = 0; j < x0.size(); ++j) rates(0, j) = x0[j] > 0 ? rates(0, j) / x0[j] : 0;
  return rates;
}

// Whether the other coordinates may explode when paths are weighted by coordinate j. That adds
// their covariance with its logarithm to their drift. Its mean then leaks away, as that of a
// lognormal price does if its volatility is lognormal too and rises with it.
bool drives_explosion(const Problem& problem, size_t j) {
  const Process& process = *problem.forward;
  const double t = 0.5 * (problem.start + problem.horizon);
  Matrix x(2, problem.n()), drift(2, problem.n()), covariance(2, problem.n());
  for (size_t k = 0; k < x.cols(); ++k) {
    const double start = process.x0()[k];
    const double reach = k == j ? 0 : kFarOthers * (start == 0 ? 1 : std::abs(start));
    x(0, k) = start + reach;
    x(1, k) = start + 2 * reach;
  }
  Matrix log_gradient, log_noise(2, process.noise_dim());
  log_gradient.assign(2, x.cols(), 0);
  std::fill_n(log_gradient.col(j), 2, 1 / x(0, j));
  Diffusion diffusion;
  process.diffusion(t, x, diffusion);
  diffusion.gradient_times(log_gradient, log_noise);
  diffusion.times_noise(log_noise, covariance);
  process.drift(t, x, drift);
  for (size_t k = 0; k < x.cols(); ++k) {
    const double near = drift(0, k) + covariance(0, k);
    if (k != j && drift(1, k) + covariance(1, k) > std::max(kSuperlinear * near, 0.0)) return true;
  }
  return false;
}

// The slope of g far out along coordinate j, or 0 unless it is the same from all these states. It
// is 0 too if the coordinate's mean may leak away, as it does if its noise grows faster than it.
double far_slope(const Problem& problem, ConstView states, size_t j) {
  const double far = kFar * problem.forward->x0()[j];
  if (far <= 0) return 0;
  Matrix x(states), values(states.rows, 2), variances(states.rows, 2 * states.cols);
  Diffusion diffusion;
  for (size_t k = 0; k < 2; ++k) {
    std::fill_n(x.col(j), x.rows(), far * static_cast<double>(k + 1));
    problem.terminal(problem.horizon, x, values.view().columns(k, 1));
    problem.forward->diffusion(0.5 * (problem.start + problem.horizon), x, diffusion);
    diffusion.variances(variances.view().columns(k * states.cols, states.cols));
  }
  const double slope = (values(0, 1) - values(0, 0)) / far;
  for (size_t i = 0; i < x.rows(); ++i) {
    if (!agree(slope, (values(i, 1) - values(i, 0)) / far, 0)) return 0;
    if (variances(i, states.cols + j) > (4 + kRounding) * variances(i, j)) return 0;
  }
  const bool is_lognormal = variances(0, states.cols + j) > (4 - kRounding) * variances(0, j);
  return slope != 0 && is_lognormal && drives_explosion(problem, j) ? 0 : slope;
}

std::vector<double> final_growths(const Dynamics& dynamics, const Times& times) {
  std::vector<double> growths(dynamics.process->dim(), 1);
  for (size_t step = 0; step + 1 < times.size(); ++step) {
    const double length = times[step + 1] - times[step];
    const double pieces = std::ceil(kPieces * length / (times.back() - times.front()));
    for (size_t piece = 0; piece < static_cast<size_t>(pieces); ++piece) {
      const Matrix rates = growth_rates(
          dynamics, times[step] + (static_cast<double>(piece) + 0.5) * length / pieces);
      for (size_t j = 0; j < growths.size(); ++j) {
        growths[j] *= std::exp(rates(0, j) * length / pieces);
      }
    }
  }
  return growths;
}

}  // namespace

LinearPart find_linear_part(const Problem& problem, const Times& times,
                            const std::vector<double>& drift_shift) {
  if (problem.m() > 1 || problem.n() > kMostCoordinates) return {};
  if (!problem.events.empty() || !problem.boundaries.empty()) return {};
  const Dynamics dynamics = problem.dynamics(drift_shift);
  const auto paths = make_paths(dynamics, times);
  PseudoRandomNoise noise({0, Purpose::kProbing, 0});
  paths->start(noise, kPaths);
  std::vector<double> slopes(problem.n());
  for (size_t j = 0; j < slopes.size(); ++j) slopes[j] = far_slope(problem, paths->x(), j);

  // The mean is known if the coordinate grows at the same rate on every path.
  LinearRates discount;
  while (paths->node() > 0) {
    paths->step_back();
    const double t = times[paths->node()];
    const ConstView x = paths->x();
    const Matrix drift = shifted_drift(dynamics, t, x);
    const Matrix rates = growth_rates(dynamics, t);
    discount.read(problem, t, x);
    for (size_t i = 0; i < x.rows; ++i) {
      if (!agree(discount.slope(0, 0), discount.slope(i, 0), 1 / problem.span())) return {};
      for (size_t j = 0; j < x.cols; ++j) {
        if (!agree(drift(i, j), rates(0, j) * x(i, j), std::abs(x(i, j)) / problem.span()))
          slopes[j] = 0;
      }
    }
  }
  if (mean_size({slopes.data(), 1, slopes.size()}) == 0) return {};
  std::vector<double> growths = final_growths(dynamics, times);
  for (size_t j = 0; j < growths.size(); ++j) {
    if (slopes[j] == 0) growths[j] = 0;
  }
  return {slopes, growths};
}

Function terminal_without(const Problem& problem, const LinearPart& part) {
  const Function& terminal = problem.terminal;
  Traits traits = terminal.traits();
  traits.has_gradient = false;
  std::vector<double> weights;
  double constant = 0;
  for (size_t j = 0; j < part.slopes.size(); ++j) {
    weights.push_back(-part.slopes[j]);
    constant += part.slopes[j] * part.growths.at(j) * problem.forward->x0().at(j);
  }
  return make_function(traits, [terminal, weights, constant](const Arguments& at, View out) {
    terminal(at, out);
    add_columns(at.x, weights, out.data);
    simd::for_each(out.rows, [=](size_t i) { out.data[i] += constant; });
  });
}

}  // namespace treebsde::model_tree

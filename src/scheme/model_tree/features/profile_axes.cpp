#include "scheme/model_tree/features/profile_axes.h"

#include <cmath>
#include <numeric>

#include "base/simd.h"
#include "function/differences.h"
#include "random/wide_tails.h"
#include "scheme/model_tree/features/directions.h"
#include "scheme/model_tree/features/discontinuity.h"
#include "scheme/model_tree/features/profile.h"
#include "scheme/model_tree/model.h"

namespace treebsde::model_tree {
namespace {

using Kind = Feature::Kind;

// Solving a sum of profiles takes time in the square of the dimension.
constexpr size_t kMaxSumDim = 256;
constexpr size_t kMaxNormDim = 32;

// The share of the way to another state by which one is moved. Short moves stay where the terminal
// value is defined.
constexpr double kMove = 0.15;

// Shares of the terminal value's square variation that a form may leave unexplained.
constexpr double kSumMisfit = 1e-6;
constexpr double kRidgeMisfit = 1e-3;

// The share by which an axis's variance may depend on anything but the axis, in root mean square.
constexpr double kVarianceMisfit = 0.12;

constexpr size_t kRangePaths = 1024;
constexpr std::uint64_t kRangeStream = 1;  // the survey's are multiples of a block

// With a closed form, the nodes reach this share of their range past the paths.
constexpr double kRangeMargin = 0.2;

Matrix terminal_at(const Problem& problem, ConstView x) {
  Matrix values(x.rows, 1);
  problem.terminal(problem.horizon, x, values);
  return values;
}

// Each state splits its coordinates into two groups, so that every pair is parted in some states.
bool is_in_first_group(size_t state, size_t j, size_t n) {
  size_t n_bits = 1;
  while ((size_t{1} << n_bits) < n) ++n_bits;
  return ((j >> (state % n_bits)) & 1U) == 0;
}

// Each state with its two groups moved these shares of the way to the next state.
Matrix moved(ConstView states, double first_share, double second_share) {
  Matrix x(states);
  for (size_t j = 0; j < x.cols(); ++j) {
    for (size_t i = 0; i < x.rows(); ++i) {
      const double share = is_in_first_group(i, j, x.cols()) ? first_share : second_share;
      x(i, j) += share * (states((i + 1) % x.rows(), j) - x(i, j));
    }
  }
  return x;
}

// Whether a - b and c - d agree, with `weight` on the second, against the size of the first.
bool is_same_change(ConstView a, ConstView b, double weight, ConstView c, ConstView d) {
  double change = 0;
  double misfit = 0;
  for (size_t i = 0; i < a.rows; ++i) {
    change += std::pow(a(i, 0) - b(i, 0), 2);
    misfit += std::pow(a(i, 0) - b(i, 0) - weight * (c(i, 0) - d(i, 0)), 2);
  }
  return misfit < kSumMisfit * change;
}

// In a sum, the effect of moving one group does not depend on the other. A quadratic is left to
// the polynomial features, which cost less.
bool is_sum(const Problem& problem, ConstView states) {
  const auto at = [&](double first_share, double second_share) {
    return terminal_at(problem, moved(states, first_share, second_share));
  };
  const Matrix unmoved = at(0, 0);
  return is_same_change(at(kMove, 0), unmoved, 1, at(kMove, kMove), at(0, kMove)) &&
         !is_same_change(at(1, 1), unmoved, 3, at(2.0 / 3, 2.0 / 3), at(1.0 / 3, 1.0 / 3));
}

bool is_same_variance(ConstView a, ConstView b, double most) {
  double misfit = 0;
  for (size_t i = 0; i < a.size(); ++i) {
    if (a.data[i] != b.data[i])
      misfit += std::pow(2 * (a.data[i] - b.data[i]) / (a.data[i] + b.data[i]), 2);
  }
  return mean_size(a) > 0 && misfit <= most * most * static_cast<double>(a.size());
}

Diffusion diffusion_at(const Problem& problem, ConstView x) {
  Diffusion diffusion;
  problem.forward->diffusion(0.5 * (problem.start + problem.horizon), x, diffusion);
  return diffusion;
}

// Whether each coordinate has noise, of a size that the others do not set.
bool has_own_noises(const Problem& problem, ConstView states) {
  Matrix before(states.rows, states.cols);
  diffusion_at(problem, states).variances(before);
  Matrix after(before), other(before);
  diffusion_at(problem, moved(states, 0, kMove)).variances(after);
  diffusion_at(problem, moved(states, kMove, 0)).variances(other);
  for (size_t j = 0; j < states.cols; ++j) {
    for (size_t i = 0; i < states.rows; ++i) {
      if (!is_in_first_group(i, j, states.cols)) after(i, j) = other(i, j);
    }
    if (!is_same_variance(before.view().columns(j, 1), after.view().columns(j, 1),
                          kMove * kVarianceMisfit))
      return false;
  }
  return true;
}

Feature blank_profile(const Problem& problem, Kind kind, bool has_logs) {
  Feature profile{kind, 0, {}, {}};
  profile.parameters.assign(problem.n(), Axes::kWidth, 0);
  for (size_t j = 0; has_logs && j < problem.n(); ++j) {
    if (!problem.forward->is_price(j)) continue;
    profile.parameters(j, Axes::kFloor) = 1e-30 * problem.forward->x0()[j];
  }
  return profile;
}

Matrix to_v(Axes axes, ConstView x) {
  Matrix v(x);
  for (size_t j = 0; j < x.cols; ++j) {
    for (size_t i = 0; i < x.rows; ++i) v(i, j) = axes.to_v(j, x(i, j));
  }
  return v;
}

// States x axes.
Matrix axis_values(const Feature& profile, ConstView x) {
  if (profile.kind != Kind::kRidgeProfile) return to_v({profile.parameters}, x);
  Matrix values(x.rows, 1);
  Matrix gradient(x.rows, x.cols);
  evaluate_ridge_axis(profile, x, {values.data(), gradient, nullptr, {}});
  return values;
}

// The normal of the terminal value's jump and the leading direction of its gradient, in v.
std::vector<Matrix> ridge_weights(Axes axes, const Survey& survey) {
  std::vector<Matrix> gradients = survey.gradients;
  std::vector<double> scales = survey.sd;
  for (size_t j = 0; j < scales.size(); ++j) {
    scales[j] *= axes.rate(j, survey.mean[j]);
    for (Matrix& gradient : gradients) {
      for (size_t i = 0; i < gradient.rows(); ++i) {
        gradient(i, j) /= axes.rate(j, survey.states(i, j));
      }
    }
  }
  std::vector<Matrix> weights = leading_directions(gradients, scales, 1);
  if (survey.jumps.size() > 0) weights.insert(weights.begin(), normal_of(to_v(axes, survey.jumps)));
  return weights;
}

// The line runs through the mean state, the way that the noise moves the state with the axis.
bool lay_line(const Problem& problem, const Survey& survey, ConstView weights, Feature& ridge) {
  const Axes axes{ridge.parameters};
  const size_t n = problem.n();
  Matrix centre(1, n);
  fill_rows(survey.mean, centre);
  Matrix gradient(1, n);
  for (size_t j = 0; j < n; ++j) {
    ridge.parameters(j, Axes::kWeight) = weights(j, 0);
    gradient(0, j) = weights(j, 0) * axes.rate(j, centre(0, j));
  }
  const Diffusion diffusion = diffusion_at(problem, centre);
  Matrix loading(1, problem.d());
  Matrix covariance(1, n);
  diffusion.gradient_times(gradient, loading);
  diffusion.times_noise(loading, covariance);
  const double variance =
      std::inner_product(loading.data(), loading.data() + loading.size(), loading.data(), 0.0);
  const double middle = axis_values(ridge, centre)(0, 0);
  for (size_t j = 0; j < n; ++j) {
    const double direction = covariance(0, j) * axes.rate(j, centre(0, j)) / variance;
    ridge.parameters(j, Axes::kDirection) = direction;
    ridge.parameters(j, Axes::kOrigin) = axes.to_v(j, centre(0, j)) - middle * direction;
  }
  return simd::all_finite(ridge.parameters.data(), ridge.parameters.size());
}

// The part of a ridge's line on which positive coordinates stay positive.
std::pair<double, double> positive_stretch(const Feature& ridge, const Survey& survey) {
  const Axes axes{ridge.parameters};
  std::pair<double, double> stretch{-HUGE_VAL, HUGE_VAL};
  for (size_t j = 0; j < survey.least.size(); ++j) {
    const double direction = ridge.parameters(j, Axes::kDirection);
    if (axes.is_log(j) || survey.least[j] < 0 || direction == 0) continue;
    const double end = (0.25 * survey.least[j] - ridge.parameters(j, Axes::kOrigin)) / direction;
    if (direction > 0) stretch.first = std::max(stretch.first, end);
    if (direction < 0) stretch.second = std::min(stretch.second, end);
  }
  return stretch;
}

Matrix axis_variances(const Problem& problem, const Feature& ridge, ConstView x) {
  Matrix variances(x.rows, 1);
  Matrix gradient(x.rows, x.cols);
  Matrix loading(x.rows, problem.d());
  evaluate_ridge_axis(ridge, x, {variances.data(), gradient, nullptr, {}});
  diffusion_at(problem, x).gradient_times(gradient, loading);
  variances.assign(x.rows, 1, 0);
  for (size_t i = 0; i < loading.size(); ++i)
    variances(i % x.rows, 0) += std::pow(loading.data()[i], 2);
  return variances;
}

// A ridge keeps its value, and its axis its variance, when a state slides onto its line.
bool is_ridge(const Problem& problem, const Survey& survey, const Feature& ridge) {
  const Matrix s = axis_values(ridge, survey.states);
  const auto [low, high] = positive_stretch(ridge, survey);
  Matrix slid(survey.states);
  for (size_t i = 0; i < slid.rows(); ++i) {
    if (s(i, 0) < low || s(i, 0) > high) continue;
    for (size_t j = 0; j < slid.cols(); ++j)
      slid(i, j) = Axes{ridge.parameters}.on_line(j, s(i, 0));
  }
  if (!simd::all_finite(slid.data(), slid.size())) return false;
  const Matrix before = terminal_at(problem, survey.states);
  const Matrix after = terminal_at(problem, slid);
  double change = 0;
  double misfit = 0;
  for (size_t i = 1; i < slid.rows(); ++i) {
    change += 0.5 * std::pow(before(i, 0) - before(i - 1, 0), 2);
    misfit += std::pow(after(i, 0) - before(i, 0), 2);
  }
  return misfit < kRidgeMisfit * change &&
         is_same_variance(axis_variances(problem, ridge, survey.states),
                          axis_variances(problem, ridge, slid), kVarianceMisfit);
}

// The greatest of terms in one coordinate each has a slope in one coordinate at a time. Norms of
// its profiles pay for their time where they place an exercise boundary.
std::optional<Feature> find_greatest_term(const Problem& problem, const Survey& survey) {
  const bool is_worthwhile = problem.choice() != nullptr && problem.n() <= kMaxNormDim;
  if (!is_worthwhile || !problem.forward->has_closed_form() || survey.gradients.empty())
    return std::nullopt;
  const Matrix values = terminal_at(problem, survey.states);
  if (*std::min_element(values.data(), values.data() + values.size()) < 0) return std::nullopt;
  Feature norm = blank_profile(problem, Kind::kProfileNorm, true);
  const ConstView gradient = survey.gradients[0];
  std::vector<int> n_slopes(gradient.rows);
  double total = 0;
  for (size_t e = 0; e < gradient.size(); ++e) {
    if (gradient.data[e] != 0 && ++n_slopes[e % gradient.rows] > 1) return std::nullopt;
    total += gradient.data[e];
  }
  std::fill_n(norm.parameters.col(Axes::kWeight), problem.n(), total < 0 ? -1 : 1);
  return norm;
}

std::optional<Feature> find_form(const Problem& problem, const Survey& survey) {
  if (problem.n() == 1) {
    Feature whole = blank_profile(problem, Kind::kRidgeProfile, true);
    whole.parameters(0, Axes::kWeight) = whole.parameters(0, Axes::kDirection) = 1;
    return whole;
  }
  for (const bool has_logs : {true, false}) {
    Feature ridge = blank_profile(problem, Kind::kRidgeProfile, has_logs);
    if (has_logs && mean_size(ridge.parameters) == 0) continue;
    for (const Matrix& weights : ridge_weights({ridge.parameters}, survey)) {
      if (lay_line(problem, survey, weights, ridge) && is_ridge(problem, survey, ridge)) {
        return ridge;
      }
    }
  }
  if (problem.n() <= kMaxSumDim && is_sum(problem, survey.states) &&
      has_own_noises(problem, survey.states)) {
    return blank_profile(problem, Kind::kProfileSum, true);
  }
  return find_greatest_term(problem, survey);
}

// Each axis gets the range that paths reach at the horizon, where the terminal value is defined.
void measure_ranges(const Problem& problem, Paths& paths, std::uint64_t seed, Feature& profile) {
  double* low = profile.parameters.col(Axes::kLow);
  double* high = profile.parameters.col(Axes::kHigh);
  std::fill_n(low, n_axes(profile), HUGE_VAL);
  std::fill_n(high, n_axes(profile), -HUGE_VAL);
  PseudoRandomNoise plain({seed, Purpose::kProbing, kRangeStream});
  WideTailNoise noise(plain);
  const size_t rows = block_size(problem);
  for (size_t first = 0; first < kRangePaths; first += rows) {
    paths.start(noise, rows);
    const Matrix values = axis_values(profile, paths.x());
    for (size_t axis = 0; axis < values.cols(); ++axis) {
      const auto ends = std::minmax_element(values.col(axis), values.col(axis) + rows);
      low[axis] = std::min(low[axis], *ends.first);
      high[axis] = std::max(high[axis], *ends.second);
    }
  }
  if (!problem.forward->has_closed_form()) return;
  const bool has_wide_tails = noise.weights()[0] != 1;
  for (size_t axis = 0; axis < n_axes(profile); ++axis) {
    // A payoff may grow exponentially in a logarithm, so its tails count for more.
    const bool is_enough = has_wide_tails && !Axes{profile.parameters}.is_log(axis);
    const double margin = (is_enough ? 0.5 : 1) * kRangeMargin * (high[axis] - low[axis]);
    low[axis] -= margin;
    high[axis] += margin;
  }
}

}  // namespace

std::optional<Feature> find_profile_axes(const Problem& problem, const Survey& survey,
                                         const std::vector<double>& times,
                                         const std::vector<double>& drift_shift,
                                         std::uint64_t seed) {
  std::optional<Feature> profile = problem.m() == 1 ? find_form(problem, survey) : std::nullopt;
  if (!profile) return profile;
  const bool is_exact = problem.forward->has_closed_form();
  Dynamics dynamics = problem.dynamics(drift_shift);
  // The count of jumps gets wide tails, as W does.
  dynamics.least_jumps = problem.n_jumps() + 2 * std::sqrt(problem.n_jumps()) + kLeastJumps;
  const auto paths = make_paths(dynamics, is_exact ? Times{problem.start, problem.horizon} : times);
  measure_ranges(problem, *paths, seed, *profile);
  double* low = profile->parameters.col(Axes::kLow);
  double* high = profile->parameters.col(Axes::kHigh);
  if (profile->kind == Kind::kRidgeProfile) {
    const auto stretch = positive_stretch(*profile, survey);
    low[0] = std::max(low[0], stretch.first);
    high[0] = std::min(high[0], stretch.second);
  }
  Matrix x0(1, problem.n());
  fill_rows(problem.forward->x0(), x0);
  const Matrix start = axis_values(*profile, x0);
  for (size_t axis = 0; axis < n_axes(*profile); ++axis) {
    const double least_gap = 1e-9 * std::abs(start(0, axis));
    if (!(low[axis] + least_gap < start(0, axis) && start(0, axis) < high[axis] - least_gap))
      return std::nullopt;
  }
  return profile;
}

}  // namespace treebsde::model_tree

#include "scheme/model_tree/driver_slopes.h"

#include <cmath>
#include <numeric>

#include "base/rows.h"
#include "function/differences.h"
#include "paths/paths.h"
#include "scheme/model_tree/node_fit.h"

namespace treebsde::model_tree {
namespace {

constexpr size_t kMostTimes = 8;
constexpr size_t kMostPaths = 32;
constexpr size_t kBudget = 1U << 21U;  // numbers passed to the driver
constexpr double kHighQuantile = 0.9;

// A drift shift that moves paths by less than this many standard deviations is not worth its time.
constexpr double kLeastShift = 1e-3;

double quantile(std::vector<double> values, double share) {
  const auto chosen =
      values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), chosen, values.end());
  return *chosen;
}

struct Samples {
  std::vector<double> y_slopes;
  std::vector<std::vector<double>> z_slopes;  // for each Brownian motion
  std::vector<std::vector<double>> shift_scales;
  std::vector<size_t> components;   // of Y, for each sample
  std::vector<double> step_shares;  // each sample's step over the longest
  bool has_scales = false;
};

void add_samples(const Problem& problem, double t, ConstView x, ConstView y, ConstView z,
                 Samples& samples) {
  const size_t m = y.cols;
  const double root_span = std::sqrt(problem.span());
  Matrix point(y.rows, m + z.cols);
  std::copy_n(z.data, z.size(), std::copy_n(y.data, y.size(), point.data()));
  const double size = mean_size(y) + mean_size(z) * root_span;
  std::vector<double> scales(point.cols(), size / root_span);
  std::fill_n(scales.begin(), m, size);
  Matrix states;
  const auto driver = [&](ConstView points, const std::vector<size_t>& origins, View out) {
    if (states.rows() != origins.size()) states = pick_rows(x, origins);
    problem.driver(t, states, points.columns(0, m), points.columns(m, z.cols), out);
  };
  const Matrix slopes = jacobian(driver, point, scales, m);
  Matrix shift_scales;
  samples.has_scales = problem.forward->shift_scales(x, shift_scales);
  // Only a component's slope on itself is free of the components' units.
  for (size_t j = 0; j < m; ++j) {
    for (size_t i = 0; i < y.rows; ++i) {
      double rate = 0;
      for (size_t k = 0; k < m; ++k) rate += std::abs(slopes(i, j + m * k) * slopes(i, k + m * j));
      samples.y_slopes.push_back(std::sqrt(rate));
      samples.components.push_back(j);
      for (size_t l = 0; l < problem.d(); ++l) {
        samples.z_slopes[l].push_back(slopes(i, j + m * (m + j + m * l)));
        samples.shift_scales[l].push_back(samples.has_scales ? shift_scales(i, l) : 1);
      }
    }
  }
}

// The median slope in Brownian motion l. The components of a system share their paths, so it is
// half way between the two whose medians differ most.
double middle_slope(const Samples& samples, size_t l) {
  std::vector<std::vector<double>> ratios(samples.components.back() + 1);
  for (size_t i = 0; i < samples.components.size(); ++i) {
    const double scale = samples.shift_scales[l][i];
    if (scale != 0) ratios[samples.components[i]].push_back(samples.z_slopes[l][i] / scale);
  }
  if (ratios[0].empty()) return 0;
  std::vector<double> medians(ratios.size());
  for (size_t j = 0; j < ratios.size(); ++j) medians[j] = quantile(ratios[j], 0.5);
  const auto [lowest, highest] = std::minmax_element(medians.begin(), medians.end());
  return 0.5 * (*lowest + *highest);
}

// A rate matters by what it does in its own step, which within a short spell is a short one.
double high_rate(std::vector<double> rates, const Samples& samples) {
  for (size_t i = 0; i < rates.size(); ++i) rates[i] *= samples.step_shares[i];
  return quantile(std::move(rates), kHighQuantile);
}

double z_steepness(const Samples& samples, const std::vector<double>& drift_shift) {
  std::vector<double> distances(samples.y_slopes.size());
  for (size_t l = 0; l < drift_shift.size(); ++l) {
    for (size_t i = 0; i < distances.size(); ++i) {
      distances[i] +=
          std::pow(samples.z_slopes[l][i] - drift_shift[l] * samples.shift_scales[l][i], 2);
    }
  }
  return high_rate(distances, samples);
}

DriverSlopes summarise(const Samples& samples, double span) {
  const double stiffness = high_rate(samples.y_slopes, samples);
  std::vector<double> drift_shift(samples.z_slopes.size());
  const double without = z_steepness(samples, drift_shift);
  for (size_t l = 0; l < drift_shift.size(); ++l) {
    drift_shift[l] = middle_slope(samples, l);
  }
  const double with = z_steepness(samples, drift_shift);
  // Scales may be unbounded, so a drift shift that has them must fit the driver closely.
  const double least_gain = samples.has_scales ? 10 : 1.1;
  if (without > least_gain * with && without * span > kLeastShift * kLeastShift) {
    return {drift_shift, stiffness, with};
  }
  return {{}, stiffness, without};
}

}  // namespace

DriverSlopes measure_driver(const Problem& problem, const Model& model, std::uint64_t seed) {
  const size_t width = problem.m() * (problem.d() + 1);
  const size_t n_samples = std::max<size_t>(kBudget / (width * width), 1);
  const size_t n_steps = model.times.size() - 1;
  const size_t n_times = std::min({n_samples, kMostTimes, n_steps});
  const size_t n_paths = std::min(n_samples / n_times, kMostPaths);
  PseudoRandomNoise noise({seed, Purpose::kProbing, 1});
  const auto paths = make_paths(problem.dynamics(model.drift_shift), model.times);
  paths->start(noise, n_paths);
  NodeFit fit(problem, model);
  Samples samples;
  samples.z_slopes.resize(problem.d());
  samples.shift_scales.resize(problem.d());
  Matrix y(n_paths, problem.m());
  Matrix z;
  problem.final_value(paths->x(), y);
  z.assign(n_paths, problem.m() * problem.d(), 0);
  double longest = 0;
  for (size_t step = 0; step < n_steps; ++step) longest = std::max(longest, model.dt(step));
  for (size_t time = n_times; time-- > 0;) {
    const size_t step = (2 * time + 1) * n_steps / (2 * n_times);
    while (paths->node() > step) paths->step_back();
    if (!model.steps.empty()) {
      fit.predict(step, paths->x(), {});
      y.assign(fit.y());
      z.assign(fit.z());
    }
    add_samples(problem, model.times[step], paths->x(), y, z, samples);
    samples.step_shares.resize(samples.y_slopes.size(), model.dt(step) / longest);
  }
  return summarise(samples, problem.span());
}

}  // namespace treebsde::model_tree

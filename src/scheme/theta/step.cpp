#include "scheme/theta/step.h"

#include <cmath>
#include <sstream>

#include "base/errors.h"
#include "base/simd.h"

namespace treebsde::theta {
namespace {

constexpr double kPicardTolerance = 1e-9;

// A system's changes may grow for a while before they shrink, so one rise proves nothing.
constexpr size_t kRisesToDiverge = 3;

// The shift in W for differences of g, in standard deviations of the last step. A smaller one would
// turn a jump in g into rare, huge values.
constexpr double kShift = 0.01;

[[noreturn]] void throw_diverged(const char* what, double t, const char* advice) {
  std::ostringstream message;
  message << what << " at t = " << t << ". " << advice;
  throw Diverged(message.str());
}

void difference_terminal(const Problem& problem, const Diffusion& diffusion, double shift,
                         ConstView x, View z) {
  Matrix dw, dx(x.rows, x.cols), moved(x.rows, x.cols), below(x.rows, problem.m());
  dw.assign(x.rows, problem.d(), 0);
  const auto evaluate = [&](double sign, View out) {
    simd::for_each(x.size(), [=, to = moved.data(), by = dx.data()](size_t i) {
      to[i] = x.data[i] + sign * by[i];
    });
    problem.terminal(problem.horizon, moved, out);
  };
  for (size_t k = 0; k < problem.d(); ++k) {
    checkpoint();
    std::fill_n(dw.col(k), x.rows, shift);
    diffusion.times_noise(dw, dx);
    std::fill_n(dw.col(k), x.rows, 0);
    const View slope = z.columns(k * problem.m(), problem.m());
    evaluate(1, slope);
    evaluate(-1, below);
    for (size_t i = 0; i < slope.size(); ++i) {
      slope.data[i] = (slope.data[i] - below.data()[i]) / (2 * shift);
    }
  }
}

}  // namespace

void check_values(double t, ConstView values) {
  double total = 0;
  simd::run([=, &total] {
    total = simd::sum(values.size(), [=](size_t i) { return std::abs(values.data[i]); });
  });
  if (total <= cart::kLargestResponse) return;
  throw_diverged("The theta scheme blew up", t,
                 "Raise `n_steps`, or try method_model_tree(), which follows steeper drivers.");
}

bool can_exercise(const Problem& problem, double t) {
  return problem.choice() != nullptr && problem.choice()->dates().contains(t);
}

void terminal_z(const Problem& problem, const Scheme& scheme, ConstView x, View z) {
  if (problem.terminal_z) return problem.terminal_z(problem.horizon, x, z);
  Diffusion diffusion;
  problem.forward->diffusion(problem.horizon, x, diffusion);
  if (!problem.terminal.traits().has_gradient) {
    const double shift = kShift * std::sqrt(scheme.dt(scheme.n_steps() - 1));
    return difference_terminal(problem, diffusion, shift, x, z);
  }
  Matrix gradient(x.rows, x.cols);
  problem.terminal.gradient(problem.horizon, x, gradient);
  diffusion.gradient_times(gradient, z);
}

ConstView predictors_at(const Problem& problem, double t, ConstView x, bool with_obstacle,
                        Matrix& storage) {
  if (!problem.features && !with_obstacle) return x;
  const size_t width = x.cols + problem.n_features;
  storage.resize(x.rows, width + (with_obstacle ? problem.m() : 0));
  std::copy_n(x.data, x.size(), storage.data());
  if (problem.features) problem.features(t, x, storage.view().columns(x.cols, problem.n_features));
  if (with_obstacle) problem.choice()->amount()(t, x, storage.view().columns(width, problem.m()));
  if (!simd::all_finite(storage.data(), storage.size())) {
    throw_diverged("The features or the obstacle are not finite", t, "Check them on such states.");
  }
  return storage;
}

bool ImplicitStep::solve(const Problem& problem, const Scheme& scheme, size_t node, ConstView x,
                         ConstView z, View y) {
  const double t = scheme.times[node];
  expectation_.assign(y);
  driver_.resize(y.rows, y.cols);
  if (scheme.theta3 < 0.5) {
    // A mostly explicit step has no iteration to fail when it is unstable, so try one.
    trial_.assign(y);
    iterate(problem, t, (1 - scheme.theta3) * scheme.dt(node), kRisesToDiverge + 1, x, z, trial_);
  }
  return iterate(problem, t, scheme.theta3 * scheme.dt(node), scheme.picard_iterations, x, z, y);
}

bool ImplicitStep::iterate(const Problem& problem, double t, double weight, size_t n_iterations,
                           ConstView x, ConstView z, View y) {
  double last_change = HUGE_VAL;
  for (size_t iteration = 0, n_rises = 0; iteration < n_iterations; ++iteration) {
    checkpoint();
    problem.driver(t, x, y, z, driver_);
    double change = 0;
    bool has_converged = true;
    for (size_t j = 0; j < y.cols; ++j) {
      simd::run([&change, &has_converged, weight, n = y.rows, value = y.col(j),
                 expectation = expectation_.col(j), f = driver_.col(j)] {
        const auto next = [=](size_t i) { return expectation[i] + weight * f[i]; };
        const double moved = simd::sum(n, [=](size_t i) { return std::abs(next(i) - value[i]); });
        simd::loop(n, [=](size_t i) { value[i] = next(i); });
        const double size =
            simd::sum(n, [=](size_t i) { return std::abs(value[i]) + std::abs(expectation[i]); });
        has_converged = has_converged && moved <= kPicardTolerance * size;
        change += moved;
      });
    }
    check_values(t, y);
    if (has_converged) return true;
    n_rises = change > last_change * (1 + 1e-6) ? n_rises + 1 : 0;
    last_change = change;
    if (n_rises == kRisesToDiverge) {
      throw_diverged("The time step is too long for the driver: Picard iteration diverges", t,
                     "Raise `n_steps`. If that does not help, the solution itself may blow up.");
    }
  }
  return false;
}

}  // namespace treebsde::theta

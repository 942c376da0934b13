// A decoupled FBSDE: -dY = f(t, X, Y, Z) dt - Z dW with Y_T = g(X_T), and X a forward process.
//
// Every function takes a block of paths and may be called from any thread. x is paths x n, y is
// paths x m, and z is paths x (m d) with Z_jk in column j + m k.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "base/matrix.h"
#include "model/forward.h"

namespace treebsde {

using Driver = std::function<void(double t, ConstView x, ConstView y, ConstView z, View out)>;

// The terminal functions ignore t.
using StateFunction = std::function<void(double t, ConstView x, View out)>;

struct Problem {
  std::shared_ptr<const ForwardProcess> forward;
  double horizon = 0;
  size_t value_dim = 1;

  Driver driver;           // paths x m
  StateFunction terminal;  // paths x m

  // The rest may be empty.
  StateFunction terminal_gradient;  // paths x n, from a native payoff (m = 1)
  StateFunction terminal_z;         // paths x (m d), the user's
  StateFunction features;           // paths x n_features
  size_t n_features = 0;
  StateFunction obstacle;              // paths x m
  std::vector<double> exercise_times;  // none: the obstacle holds at all times

  // Whether any part runs in R, and so on the main thread.
  bool has_callbacks = false;

  size_t n() const { return forward->dim(); }
  size_t d() const { return forward->noise_dim(); }
  size_t m() const { return value_dim; }

  bool can_exercise(double t) const {
    if (!obstacle) return false;
    const auto is_now = [=, slack = 1e-12 * horizon](double date) {
      return date - slack <= t && t <= date + slack;
    };
    return exercise_times.empty() ||
           std::any_of(exercise_times.begin(), exercise_times.end(), is_now);
  }
};

}  // namespace treebsde

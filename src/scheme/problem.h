// A decoupled FBSDE: -dY = f(t, X, Y, Z) dt - Z dW with Y_T = g(X_T), and X a forward process.
//
// Every function takes a block of paths and may be called from any thread. x is paths x n, y is
// paths x m, and z is paths x (m d) with Z_jk in column j + m k.
#pragma once

#include <memory>
#include <vector>

#include "function/function.h"
#include "process/process.h"

namespace treebsde {

struct Problem {
  std::shared_ptr<const Process> forward;
  double horizon = 0;
  size_t value_dim = 1;

  Function driver;    // paths x m
  Function terminal;  // paths x m

  // The rest may be empty.
  Function terminal_z;  // paths x (m d), the user's
  Function features;    // paths x n_features
  size_t n_features = 0;
  Function obstacle;                   // paths x m
  std::vector<double> exercise_times;  // none: the obstacle holds at all times

  bool runs_in_r() const {
    return forward->runs_in_r() || driver.runs_in_r() || terminal.runs_in_r() ||
           terminal_z.runs_in_r() || features.runs_in_r() || obstacle.runs_in_r();
  }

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

// The parts of a step that solving and predicting share.
#pragma once

#include "scheme/problem.h"
#include "scheme/theta/scheme.h"

namespace treebsde::theta {

// Throws Diverged unless the values are finite and small enough to square.
void check_values(double t, ConstView values);

// Of all events, the scheme knows only the holder's exercise, whose amount it calls the obstacle.
bool can_exercise(const Problem& problem, double t);

// The user's, else from the payoff's gradient, else from differences of g along the noise.
void terminal_z(const Problem& problem, const Scheme& scheme, ConstView x, View z);

// What the trees split on: the state, the user's features and, if asked for, the obstacle.
// The result is either x or a view of `storage`.
ConstView predictors_at(const Problem& problem, double t, ConstView x, bool with_obstacle,
                        Matrix& storage);

// Solves Y = expectation + theta3 f(t, x, Y, z) dt by Picard iteration.
class ImplicitStep {
 public:
  // `y` comes in as the expectation. Returns whether the iteration converged, and throws Diverged
  // if the step is too long for the driver.
  bool solve(const Problem& problem, const Scheme& scheme, size_t node, ConstView x, ConstView z,
             View y);

  // The driver at the solution.
  View driver() { return driver_; }
  View clear_driver(size_t n_paths, size_t m) {
    driver_.assign(n_paths, m, 0);
    return driver_;
  }

 private:
  bool iterate(const Problem& problem, double t, double weight, size_t n_iterations, ConstView x,
               ConstView z, View y);

  Matrix expectation_, driver_, trial_;
};

}  // namespace treebsde::theta

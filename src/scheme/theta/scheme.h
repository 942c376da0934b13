// The settings of the theta scheme (Teng 2021, doi:10.21314/JCF.2021.010). With E the expectation
// given X_i, and with Y, Z and f on the right taken at time i + 1, one step is
//
//   theta2 Z_i = E[Y dW / dt + (1 - theta1) f dW - (1 - theta2) Z]
//   Y_i = E[Y + (1 - theta3) f dt] + theta3 f(t_i, X_i, Y_i, Z_i) dt.
#pragma once

#include <cstdint>
#include <vector>

#include "tree/selection.h"

namespace treebsde::theta {

struct Scheme {
  double theta1 = 0.5;
  double theta2 = 1;
  double theta3 = 0.5;
  std::vector<double> times;
  std::uint64_t seed = 0;
  bool centres_noise = true;
  size_t picard_iterations = 20;

  size_t y_leaf = 5;
  size_t z_leaf = 5;
  cart::Validation pruning = cart::Validation::kNone;
  size_t n_folds = 5;
  double n_std_errors = 1;

  size_t n_steps() const { return times.size() - 1; }
  double dt(size_t node) const { return times[node + 1] - times[node]; }
  bool needs_terminal_z() const { return theta1 < 1 || theta2 < 1 || theta3 < 1; }
};

// For each time of the grid, the trees that say where to stop: one for each component of Y, with
// the expected gain from waiting in its leaves. A time without exercise has none.
using StoppingRule = std::vector<std::vector<cart::Tree>>;

}  // namespace treebsde::theta

// A fitted solution: one tree for each time step.
#pragma once

#include <cmath>
#include <vector>

#include "scheme/model_tree/features/feature.h"
#include "scheme/problem.h"
#include "tree/model_tree.h"

namespace treebsde::model_tree {

struct FittedStep {
  // Features are only ever added on the way back from the horizon, so each step's are the first
  // few of step 0's.
  FeatureSet features;

  // Gives Y at the step's start, after any events there, and Z; see n_outputs().
  ModelTree tree;

  // n x 2: the least and greatest value of each coordinate that counts as visited.
  Matrix region;

  // Y cannot be negative from here on, so exercising for nothing never pays.
  bool is_nonnegative = false;

  double least_value() const { return is_nonnegative ? 0 : -HUGE_VAL; }
};

struct Model {
  std::vector<double> times;

  // Paths are driven by dW + c dt, for the c of this shift, and the driver is f - Z c. That leaves
  // Y and Z the same functions of the state, and takes the driver's linear part in Z exactly. Empty
  // means zero.
  std::vector<double> drift_shift;

  std::vector<FittedStep> steps;

  double dt(size_t step) const { return times[step + 1] - times[step]; }

  // The last node at or before t, which is not before the start.
  size_t step_at(double t) const {
    return static_cast<size_t>(std::upper_bound(times.begin(), times.end(), t) - times.begin()) - 1;
  }
};

// A tree fits Y, and then the jump term if the driver reads it.
inline size_t n_outputs(const Problem& problem) {
  return problem.m() * (problem.has_jump_term ? 2 : 1);
}

// Paths that are simulated together, few enough that their work stays in the cache.
inline size_t block_size(const Problem& problem) {
  size_t size = 1024;
  const auto n_jumps = static_cast<size_t>(problem.n_jumps());
  while (size > 16 && size * (problem.width() + n_jumps / 8) > 8192) size /= 2;
  return size;
}

}  // namespace treebsde::model_tree

// Finds where the terminal value jumps. A gradient is blind to a jump, and a regression places it
// too roughly for the last steps before the horizon.
#pragma once

#include "scheme/problem.h"

namespace treebsde::model_tree {

class DiscontinuityFinder {
 public:
  explicit DiscontinuityFinder(const Problem& problem) : problem_(&problem) {}

  // Bisects between pairs of these states, whose first terminal component is `values`.
  void add(ConstView x, const double* values);

  // A state off the jump and then states on it, one a row; empty if too few were found.
  Matrix jumps() const;

 private:
  const Problem* problem_;
  bool has_given_up_ = false;
  std::vector<std::vector<double>> states_;
};

// The normal (n x 1) of the plane nearest the jumps.
Matrix normal_of(ConstView jumps);

}  // namespace treebsde::model_tree

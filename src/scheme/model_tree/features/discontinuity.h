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

  // The normal (n x 1) of the plane nearest the jumps; empty if too few were found.
  Matrix normal() const;

 private:
  const Problem* problem_;
  bool has_given_up_ = false;
  size_t n_found_ = 0;
  std::vector<double> outside_;  // a state off the plane
  Matrix gram_;
};

}  // namespace treebsde::model_tree

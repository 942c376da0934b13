// The jump term of a profile's curves: the intensity times their mean change in a jump.
#pragma once

#include <vector>

#include "scheme/model_tree/features/profile_lines.h"

namespace treebsde::model_tree {

class ProfileJumps {
 public:
  explicit ProfileJumps(const Problem& problem) : jumps_(problem.forward->jumps()) {}

  // Finds where jumps at time t take the nodes.
  void prepare(double t, const ProfileLines& lines);

  // Both are nodes x axes. Past its nodes a curve goes on straight.
  void find_term(ConstView curves, Matrix& term) const;

 private:
  struct Landing {
    double rate;
    Matrix positions;  // nodes x axes, counted in cells
  };

  const Jumps* jumps_;
  std::vector<Landing> landings_;
};

}  // namespace treebsde::model_tree

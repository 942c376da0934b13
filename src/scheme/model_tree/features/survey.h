// A first look at where the paths go and how the problem's functions depend on the state.
#pragma once

#include <cstdint>
#include <vector>

#include "scheme/problem.h"

namespace treebsde::model_tree {

struct Survey {
  // Of each coordinate at the horizon. A coordinate that does not vary has sd 0.
  std::vector<double> mean, sd, least;

  // Each coordinate's variance per unit of time.
  std::vector<double> variance_rate;

  // Slopes of the terminal value on the state, at the horizon and half way there, as n x 1
  // matrices. They see jumps, and dependence through the dynamics, which gradients miss.
  std::vector<Matrix> slopes;

  // If the terminal value jumps: a state off the jump and then states on it, one a row.
  Matrix jumps;

  // A few states at the horizon.
  Matrix states;

  // At those states, the gradient (states x n) of each component of the terminal value, of the
  // driver times the horizon, and of each event's amount. None if n is too large to afford them.
  std::vector<Matrix> gradients;
};

Survey take_survey(const Problem& problem, const std::vector<double>& times,
                   const std::vector<double>& drift_shift, std::uint64_t seed);

}  // namespace treebsde::model_tree

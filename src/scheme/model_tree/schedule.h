// What a problem's events and boundaries ask of a grid.
#pragma once

#include <vector>

#include "scheme/model_tree/cost.h"
#include "scheme/problem.h"

namespace treebsde::model_tree {

struct Schedule {
  std::vector<double> nodes;  // the dates that every grid must have, in any order
  // The other dates, on which paths move between two nodes and no tree is grown.
  size_t n_passing = 0;
  bool has_all_times = false;
  bool is_continuous = true;  // whether a path's value is continuous in its noise
};

Schedule read_schedule(const Problem& problem);

// `cost`, with what events and boundaries add on a grid of this many steps.
Cost with_schedule(Cost cost, const Problem& problem, size_t n_steps);

// The order of the process's steps, as far as events and boundaries leave it. Where it is exact,
// leaving a domain still has an error of second order, and of first order in Z.
StepOrder path_order(const Dynamics& dynamics);

}  // namespace treebsde::model_tree

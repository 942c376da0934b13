// The part of a terminal value that grows in proportion to a coordinate whose mean is known.
//
// A call is a put and a forward. The forward has all of the heavy tail and needs no simulation, so
// the direct estimate can take g(x) - slopes (x - means) in place of g.
#pragma once

#include <vector>

#include "scheme/problem.h"

namespace treebsde::model_tree {

struct LinearPart {
  std::vector<double> slopes;  // n, or none if there is no such part
  // The state's mean at the horizon over its start, so that the start may move. It is zero where
  // the slope is.
  std::vector<double> growths;
};

// Needs a scalar Y, no events or boundaries, and a driver that discounts at a rate that does not
// read x.
LinearPart find_linear_part(const Problem& problem, const Times& times,
                            const std::vector<double>& drift_shift);

Function terminal_without(const Problem& problem, const LinearPart& part);

}  // namespace treebsde::model_tree

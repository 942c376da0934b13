// Finds the times that a grid must have as nodes to follow a function.
#pragma once

#include <vector>

#include "function/function.h"

namespace treebsde {

struct Breaks {
  std::vector<double> times;  // rising, and strictly inside the span
  bool is_complete = true;    // false if the function needs more than a grid can hold
};

// Adds to the `known` times the function's jumps, the kinks that matter, and enough times among its
// fast changes that two steps between neighbours follow them. It is read on the rows of `at`, which
// are two equally large sets of states, and never at an end of the span.
Breaks find_breaks(const Function& function, size_t width, const Arguments& at, double start,
                   double horizon, const std::vector<double>& known);

}  // namespace treebsde

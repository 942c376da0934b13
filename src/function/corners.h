// The jumps and kinks of a curve in time. Both functions look where the samples hint at one, and at
// the `suspects`. All times are shares of the span.
#pragma once

#include <vector>

#include "function/time_profile.h"

namespace treebsde {

struct Kink {
  double share;
  double size;  // of the change in slope
};

// The largest come first, and the search ends once it has more than `limit`.
std::vector<double> find_jumps(TimeProfile& profile, const std::vector<double>& suspects,
                               size_t limit);

// In rising order of time.
std::vector<Kink> find_kinks(TimeProfile& profile, const std::vector<double>& suspects);

// How close to a corner, or to an end of the span, a curve is read for its value on one side.
constexpr double kSideStep = 1e-7;

}  // namespace treebsde

// Which states the paths come near at a time.
//
// A state can be ordinary in each coordinate and yet far from every path, as one of two assets that
// move together is when it has moved alone. So it is held against a sample of the paths, in
// coordinates in which that has no correlation.
#pragma once

#include <vector>

#include "paths/paths.h"

namespace treebsde {

// How far each state is from the paths at the last of `times`, before any events there. It is 1
// where all but one path in 64 are, and elsewhere a multiple of the distance between those.
std::vector<double> find_remoteness(const Dynamics& dynamics, const Times& times, ConstView x);

}  // namespace treebsde

// Which states the paths come near at a time.
//
// A state can be ordinary in each coordinate and yet far from every path, as one of two assets that
// move together is when it has moved alone. So it is held against a sample of the paths, in
// coordinates in which that has no correlation.
#pragma once

#include <vector>

#include "paths/paths.h"

namespace treebsde {

// For each state, whether fewer paths are near it at the last of `times`, before any events there,
// than are near all but the loneliest paths.
std::vector<bool> find_unvisited(const Dynamics& dynamics, const Times& times, ConstView x);

}  // namespace treebsde

// The same Brownian paths on a grid that keeps only some of the times.
#pragma once

#include <vector>

#include "paths/backward_paths.h"

namespace treebsde::model_tree {

// The times at `nodes`.
std::vector<double> times_at(const std::vector<double>& times, const std::vector<size_t>& nodes);

// Starts `coarse`, whose times are those of `fine` at `nodes`, with the sums of fine's increments.
// The process must not be one that uses a bridge.
void start_coarse(const Process& forward, const BackwardPaths& fine,
                  const std::vector<size_t>& nodes, BackwardPaths& coarse);

// How far the ends of paths move when every second time is left out, relative to their size, in
// the coordinate where that is most. It is near 1 or above when steps are too long to be stable.
double coarsening_gap(const Process& forward, const std::vector<double>& times, StreamKey key);

}  // namespace treebsde::model_tree

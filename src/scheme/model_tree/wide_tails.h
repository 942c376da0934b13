// Importance sampling of the tails. A model is worst past its training paths, and there a payoff
// or Newton's weights may be huge. Plain sampling meets such paths too rarely to show their share
// of the mean or of the variance, so some paths end further out, and all are weighted to make up.
#pragma once

#include <vector>

#include "paths/backward_paths.h"

namespace treebsde::model_tree {

// Fills `weights` with ones, and returns what stretches some paths' ends and puts in each path's
// likelihood ratio. Most paths are left alone, so a ratio is at most 4/3. With many Brownian
// motions no stretch reaches far in any one direction, and the result is empty.
BackwardPaths::MoveEnds widen_tails(double duration, size_t d, size_t n_paths,
                                    std::vector<double>& weights);

}  // namespace treebsde::model_tree

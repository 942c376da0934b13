// Importance sampling of the tails. A model is worst past its training paths, and there a payoff
// or Newton's weights may be huge. Plain sampling meets such paths too rarely to show their share
// of the mean or of the variance, so some paths end further out, and all are weighted to make up.
#pragma once

#include <vector>

#include "model/backward_paths.h"

namespace treebsde::model_tree {

// Fills `weights` with ones, and returns what stretches some paths' ends and puts in each path's
// likelihood ratio, which is at most 4/3 (Hesterberg 1995, doi:10.1080/00401706.1995.10484303).
// That is empty with so many Brownian motions that no one direction could be reached far into.
BackwardPaths::MoveEnds widen_tails(double duration, size_t d, size_t n_paths,
                                    std::vector<double>& weights);

}  // namespace treebsde::model_tree

// What is known at the start before any fresh path is drawn.
#pragma once

#include <vector>

#include "scheme/model_tree/model.h"

namespace treebsde::model_tree {

struct Start {
  Matrix y;  // 1 x m, before any events
  Matrix z;  // 1 x (m d)
};

Start model_start(const Problem& problem, const Model& model);

// For each Brownian motion, whether it moves nothing at the start, so that its Z0 is zero.
std::vector<bool> idle_motions(const Problem& problem);

}  // namespace treebsde::model_tree

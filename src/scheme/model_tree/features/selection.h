// Chooses features by how much they improve a small tree.
#pragma once

#include <vector>

#include "base/team.h"
#include "scheme/model_tree/features/candidates.h"

namespace treebsde::model_tree {

// Rough nanoseconds that one path takes for one step, with independent Brownian motions.
double step_work(size_t n_features, size_t width, size_t m);

// The same, with what the kinds of these features add.
double step_work(const FeatureSet& features, size_t width, size_t m);

// Adds to `chosen`, greedily, until no candidate pays for itself. `inputs` has the InputLayout of
// all the candidates. At least one is always chosen.
void select_features(const Candidates& candidates, ConstView inputs, ConstView targets,
                     std::vector<size_t>& chosen, Team& team);

// Leaves grow with the square of this.
constexpr size_t kMaxFeatures = 6;

}  // namespace treebsde::model_tree

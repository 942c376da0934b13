// Y and Z at given states, from what a solve has left. Each row of a result is Y, then Z.
#pragma once

#include "scheme/theta/step.h"

namespace treebsde::theta {

// At time 0, for each row of mean responses, which become the result. Returns whether Picard
// iteration converged.
bool finish_at_start(const Problem& problem, const Scheme& scheme, View means);

// At a later time of the grid and before any exercise there, averaging over the kept groups.
Matrix values_at(const Problem& problem, const Scheme& scheme, size_t node,
                 const cart::PackedTrees& kept, ConstView x);

// The expected gain from waiting (paths x m), by the stopping rule's trees for one time.
Matrix gain_from_waiting(const Problem& problem, double t, const cart::PackedTrees& rule,
                         ConstView x);

}  // namespace treebsde::theta

// Gives a profile its curves, by solving the problem's own equation in one dimension along each of
// its lines: h_t + a h_s + v h_ss / 2 + f = 0, for the drift a and the variance v of the axis s.
// Jumps add their term to f.
//
// Where the solution keeps the form of the terminal value, the feature is then close to Y itself.
// Elsewhere it is a guess, which the trees correct or pass over.
#pragma once

#include <vector>

#include "scheme/model_tree/features/feature.h"
#include "scheme/problem.h"

namespace treebsde::model_tree {

// The profile with a slice for each time before the horizon, or null if its curves blow up.
SharedFeature solve_profile(const Problem& problem, const Feature& profile,
                            const std::vector<double>& times);

}  // namespace treebsde::model_tree

// Finds whether the terminal value is the sum or the greatest of terms in one coordinate each, or a
// function of one weighted sum.
#pragma once

#include <optional>

#include "scheme/model_tree/features/feature.h"
#include "scheme/model_tree/features/survey.h"

namespace treebsde::model_tree {

// A profile that has its axes and no curves yet, if the terminal value has such a form. With one
// coordinate it always does, and the survey is not read. There is none if the state drifts clear of
// its start.
std::optional<Feature> find_profile_axes(const Problem& problem, const Survey& survey,
                                         const std::vector<double>& times,
                                         const std::vector<double>& drift_shift,
                                         std::uint64_t seed);

}  // namespace treebsde::model_tree

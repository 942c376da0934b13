// When the value of a contract with early exercise is taken.
#pragma once

#include <cstdint>
#include <vector>

#include "scheme/model_tree/model.h"

namespace treebsde::model_tree {

// For each time of the model, the total size of what a sample of paths is paid on ending there.
std::vector<double> value_by_node(const Problem& problem, const Model& model, std::uint64_t seed);

}  // namespace treebsde::model_tree

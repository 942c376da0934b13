// The features on offer to the trees: some fixed, and some learned from the problem's functions.
#pragma once

#include <cstdint>
#include <vector>

#include "scheme/model_tree/features/feature.h"
#include "scheme/problem.h"

namespace treebsde::model_tree {

struct Candidates {
  size_t dim = 0;  // of the state
  FeatureSet features;

  // The first few features are always used.
  size_t n_required = 0;
  // Whether the fit is a rule of exercise, whose error no count of fresh paths can remove.
  bool makes_rule = false;

  // Features that are offered together, because each may be useless alone.
  std::vector<std::vector<size_t>> bundles;
};

Candidates propose_features(const Problem& problem, const std::vector<double>& times,
                            const std::vector<double>& drift_shift, std::uint64_t seed);

}  // namespace treebsde::model_tree

// All the Greeks of a continuous payoff on lognormal assets, from one set of paths. Delta and vega
// differentiate each path; gamma applies the likelihood ratio to the pathwise delta. Jumps that
// multiply the assets change none of that.
#pragma once

#include <vector>

#include "process/correlation.h"
#include "random/wide_tails.h"
#include "scheme/model_tree/estimator.h"
#include "scheme/problem.h"

namespace treebsde::model_tree {

struct PathwisePlan {
  std::vector<double> sigma;
  std::vector<double> drift_shift;  // which leaves the driver as discounting; may be empty
  Correlation correlation;
  // The inverse of the correlation matrix: dense, or else own I + shared 1 1'.
  Matrix precision;
  double own = 1;
  double shared = 0;
};

class PathwiseEstimator : public Estimator {
 public:
  PathwiseEstimator(const Problem& problem, const PathwisePlan& plan);

  // Adds "delta", "gamma" and "vega", with a row for each asset.
  void add_block(const PointRange& points, Tally& tally) override;

 private:
  void find_scores();

  const Problem* problem_;
  const PathwisePlan* plan_;
  double discount_;
  SobolNoise plain_noise_;
  WideTailNoise noise_{plain_noise_};
  std::unique_ptr<Paths> paths_;
  std::vector<double> weights_;
  Matrix w_, gradient_, scores_;
};

}  // namespace treebsde::model_tree

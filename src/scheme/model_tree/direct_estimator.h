// With a linear driver and no choice, Y0 is the mean of the discounted payments along paths, and
// needs no model. If the driver does not read x and the process is exact, the grid needs only the
// dates of the events.
#pragma once

#include <vector>

#include "random/aligned_noise.h"
#include "random/wide_tails.h"
#include "scheme/model_tree/discounting.h"
#include "scheme/model_tree/estimator.h"

namespace treebsde::model_tree {

struct DirectPlan {
  Times times;
  std::vector<Level> levels;
  std::vector<double> drift_shift;
  std::vector<double> direction;  // of W, along which the value moves most; may be empty
  std::vector<double> centre;     // a guess at Y0, from which values are measured
};

class DirectEstimator : public Estimator {
 public:
  DirectEstimator(const Problem& problem, const DirectPlan& plan);

  // "z" has one window, the mean of the value times W over the span. That is Z0 if the grid has
  // one step and the process a closed form.
  void add_block(const PointRange& points, Tally& tally) override;

 private:
  struct Grid {
    std::unique_ptr<Paths> paths;
    std::vector<std::vector<Discount>> discounts;  // of each step, unless the driver reads x
    Matrix value;
  };

  void carry_back(Grid& grid, bool sums_noise);
  void centre_weights(View value) const;
  void add_z(Tally& tally) const;

  const Problem* problem_;
  const DirectPlan* plan_;
  SobolNoise plain_noise_;
  AlignedNoise aligned_noise_;
  WideTailNoise noise_{aligned_noise_};
  std::vector<Grid> grids_;
  LinearRates rates_, later_rates_;
  Matrix w_;
  Matrix jump_weights_;  // of each whole path
};

// Whether the driver is discounting at every time of the plan, on a sample of paths.
bool can_estimate_directly(const Problem& problem, const DirectPlan& plan);

}  // namespace treebsde::model_tree

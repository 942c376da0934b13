// Sweeps fresh paths through a model.
#pragma once

#include <vector>

#include "random/wide_tails.h"
#include "scheme/model_tree/estimator.h"
#include "scheme/model_tree/sweep.h"

namespace treebsde::model_tree {

class TreeEstimator : public Estimator {
 public:
  // The first level is the model's grid.
  TreeEstimator(const Problem& problem, const Model& model, const std::vector<Level>& levels);

  // Values are measured from the model's Y0, so that exercise at the start has no noise. Also adds
  // "upper_gap" and "lower_gap", what the holder and the issuer gain by foresight, and from the
  // finest sweep "control", "first_order_gap" and "uncorrected_time".
  void add_block(const PointRange& points, Tally& tally) override;

 private:
  // Coarse sweeps take off the martingale of the fine steps, so that they differ from the fine
  // sweep by little noise.
  struct CoarseSweep {
    const Level* level;
    StoredPaths paths;
    Sweep sweep;
    size_t step;
    Matrix dw, martingale, mean_z;
    Exits jump_weights;  // over the step so far, if it shares the fine states
  };

  void step_back(CoarseSweep& coarse, size_t node, View z_sums);
  void weigh_jumps(CoarseSweep& coarse, bool is_first) const;
  void add_z(const Level& level, size_t step, const StepNoise& noise, View z_sums) const;
  void centre_z(View z_sums) const;
  void add_sums(Tally& tally) const;

  const Problem* problem_;
  const Model* model_;
  const std::vector<Level>* levels_;
  bool shares_states_;
  SobolNoise plain_noise_;
  WideTailNoise noise_{plain_noise_};
  std::unique_ptr<Paths> paths_;
  NodeFit fit_;
  NodeFit coarse_fit_;
  Newton newton_;
  Sweep sweep_;
  std::vector<Sweep> duals_;  // one for each side that has a choice
  std::vector<CoarseSweep> coarse_;
};

}  // namespace treebsde::model_tree

// Sweeps fresh paths through a model, on its grid and on coarser ones, and sums the results.
#pragma once

#include <vector>

#include "paths/backward_paths.h"
#include "scheme/model_tree/sweep.h"

namespace treebsde::model_tree {

// One grid. The estimates are weighted sums over the levels.
struct Level {
  std::vector<size_t> nodes;  // of the model's grid, from its first to its last
  double value_weight = 0;
  double bias_weight = 0;
  Matrix z_weights;  // steps x windows: each window's estimate of Z0 from the steps' mean Z
};

// The sums are an m x kMoments matrix followed by an (m d) x windows matrix for Z0.
enum Moment : size_t {
  kValue,  // less the model's own Y0, to keep its powers accurate
  kValueSquared,
  kValueFourth,
  kTimeBias,
  kTimeBiasSquared,
  kDualGap,
  kDualGapSquared,
  kFirstOrderGap,
  kFadedTime,
  kMoments
};

class Evaluator {
 public:
  // The first level is the model's grid.
  Evaluator(const Problem& problem, const Model& model, const std::vector<Level>& levels);

  size_t n_sums() const;
  void add_block(StreamKey key, size_t n_paths, double* sums);

 private:
  // Coarse sweeps take off the martingale of the fine steps, so that they differ from the fine
  // sweep by little noise.
  struct CoarseSweep {
    const Level* level;
    BackwardPaths paths;
    Sweep sweep;
    size_t step;
    Matrix dw, martingale, mean_z;
  };

  void step_back(CoarseSweep& coarse, size_t node, View z_sums);
  void add_z(const Level& level, size_t step, const StepNoise& noise, View z_sums) const;
  void centre_z(View z_sums) const;
  void add_moments(View moments) const;

  const Problem* problem_;
  const Model* model_;
  const Level* fine_level_;
  bool shares_states_;
  BackwardPaths paths_;
  std::vector<double> weights_;  // of the paths
  NodeFit fit_;
  NodeFit coarse_fit_;
  Nudge nudge_;
  Sweep sweep_;
  Sweep dual_{true};
  std::vector<CoarseSweep> coarse_;
};

}  // namespace treebsde::model_tree

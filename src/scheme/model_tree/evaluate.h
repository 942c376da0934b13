// Sweeps fresh paths through a model, on its grid and on coarser ones, and sums the results.
#pragma once

#include <vector>

#include "base/tally.h"
#include "paths/stored_paths.h"
#include "random/wide_tails.h"
#include "scheme/model_tree/sweep.h"

namespace treebsde::model_tree {

// One grid. The estimates are weighted sums over the levels.
struct Level {
  std::vector<size_t> nodes;  // of the model's grid, from its first to its last
  double value_weight = 0;
  double bias_weight = 0;
  Matrix z_weights;  // steps x windows: each window's estimate of Z0 from the steps' mean Z
};

class Evaluator {
 public:
  // The first level is the model's grid.
  Evaluator(const Problem& problem, const Model& model, const std::vector<Level>& levels);
  Evaluator(const Evaluator&) = delete;
  Evaluator& operator=(const Evaluator&) = delete;

  // Adds these sums over a block of paths, each with a row for each component of Y:
  //   value, value2, value4  powers of the value less the model's own Y0, which keeps them accurate
  //   time_bias, time_bias2  the levels' estimate of the time-step bias
  //   dual_gap, dual_gap2    the value with foresight less that without
  //   first_order_gap, uncorrected_time  see Sweep
  // and z, which is (m d) x windows.
  void add_block(StreamKey key, size_t n_paths, Tally& tally);

 private:
  // Coarse sweeps take off the martingale of the fine steps, so that they differ from the fine
  // sweep by little noise.
  struct CoarseSweep {
    const Level* level;
    StoredPaths paths;
    Sweep sweep;
    size_t step;
    Matrix dw, martingale, mean_z;
  };

  void step_back(CoarseSweep& coarse, size_t node, View z_sums);
  void add_z(const Level& level, size_t step, const StepNoise& noise, View z_sums) const;
  void centre_z(View z_sums) const;
  void add_moments(Tally& tally) const;

  const Problem* problem_;
  const Model* model_;
  const Level* fine_level_;
  bool shares_states_;
  PseudoRandomNoise plain_noise_;
  WideTailNoise noise_{plain_noise_};
  std::unique_ptr<Paths> paths_;
  NodeFit fit_;
  NodeFit coarse_fit_;
  Perturbation perturbation_;
  Sweep sweep_;
  Sweep dual_{true};
  std::vector<CoarseSweep> coarse_;
};

}  // namespace treebsde::model_tree

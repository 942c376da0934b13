// Estimates of Y0 from fresh paths, on a grid and on coarser ones that share their noise.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "base/tally.h"
#include "base/team.h"
#include "paths/stored_paths.h"
#include "random/sobol_noise.h"

namespace treebsde::model_tree {

// One grid. The estimates are weighted sums over the levels, of which the first is the finest.
struct Level {
  std::vector<size_t> nodes;  // of the finest grid, from its first to its last
  double value_weight = 0;
  double bias_weight = 0;
  Matrix z_weights;  // steps x windows: each window's estimate of Z0 from the steps' mean Z
};

class Estimator {
 public:
  Estimator() = default;
  Estimator(const Estimator&) = delete;
  Estimator& operator=(const Estimator&) = delete;
  virtual ~Estimator() = default;

  // Adds the sums of add_values(), and "z", which is (m d) x windows, and any of its own.
  virtual void add_block(const PointRange& points, Tally& tally) = 0;
};

// One tally for each range, from an estimator for each thread.
std::vector<Tally> run_estimator(const std::function<std::unique_ptr<Estimator>()>& make,
                                 const std::vector<PointRange>& ranges, size_t block_size,
                                 Team& team);

// total += weight term, from zero if the term is the first.
void accumulate(bool is_first, double weight, ConstView term, Matrix& total);

// Adds the weighted sum of each column of `values` to the entry of that name.
void add_weighted(const char* name, ConstView values, const std::vector<double>& weights,
                  Tally& tally);

// Combines each level's values (paths x m), and adds "value", "value2" and "value4", the powers of
// their weighted distance from `centre` (1 x m); "time_bias"; and "level_gap", each coarser
// level less the finest.
void add_values(const std::vector<Level>& levels, const std::vector<ConstView>& values,
                ConstView centre, const std::vector<double>& weights, Tally& tally);

}  // namespace treebsde::model_tree

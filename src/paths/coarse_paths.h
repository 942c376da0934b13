// The same Brownian paths on a grid that keeps only some of the times.
#pragma once

#include <vector>

#include "paths/stored_paths.h"

namespace treebsde {

// The times at `nodes`.
Times times_at(const Times& times, const std::vector<size_t>& nodes);

// The sums of the increments of `fine`, for paths whose steps end where some of its own do.
class CoarseNoise : public Noise {
 public:
  explicit CoarseNoise(const StoredPaths& fine) : fine_(&fine) {}

  void draw_extras(View normals) override {
    std::copy_n(fine_->extras().data, normals.size(), normals.data);
  }
  void draw_path(const Times& times, std::vector<Matrix>& increments) override;

 private:
  const StoredPaths* fine_;
};

// The dynamics of one of several grids that share their noise, each half as fine as the last.
Dynamics level_dynamics(Dynamics dynamics, size_t level, size_t n_levels);

// How far the ends of paths move when every second time is left out, relative to their size, in
// the coordinate where that is most. It is near 1 or above when steps are too long to be stable.
double coarsening_gap(const Dynamics& dynamics, const Times& times, StreamKey key);

}  // namespace treebsde

// The same Brownian paths on a grid that keeps only some of the times.
#pragma once

#include <vector>

#include "paths/stored_paths.h"

namespace treebsde {

// The times at `nodes`.
Times times_at(const Times& times, const std::vector<size_t>& nodes);

// The sums of the increments of `fine` between its `nodes`.
class CoarseNoise : public Noise {
 public:
  CoarseNoise(const StoredPaths& fine, const std::vector<size_t>& nodes)
      : fine_(&fine), nodes_(&nodes) {}

  void draw_path(const Times& times, std::vector<Matrix>& increments) override;

 private:
  const StoredPaths* fine_;
  const std::vector<size_t>* nodes_;
};

// How far the ends of paths move when every second time is left out, relative to their size, in
// the coordinate where that is most. It is near 1 or above when steps are too long to be stable.
double coarsening_gap(const Dynamics& dynamics, const Times& times, StreamKey key);

}  // namespace treebsde

// Paths from scrambled Sobol points, by a Brownian bridge. The first coordinates of a point, which
// are the most even, give the end of W; the next its middle, and so on. The finest detail is
// pseudo-random.
#pragma once

#include <cstdint>
#include <vector>

#include "random/noise.h"

namespace treebsde {

// Some consecutive points of one scramble.
struct PointRange {
  std::uint64_t seed;
  std::uint64_t scramble;
  std::uint64_t first;
  size_t size;
};

class SobolNoise : public Noise {
 public:
  void restart(const PointRange& points);

  // They take the first coordinates, ahead of those of W.
  void draw_extras(View normals) override;
  void draw_path(const Times& times, std::vector<Matrix>& increments) override;
  void draw_end(const Times& times, View w) override;
  void draw_bridge(const Times& times, size_t step, View surprise) override;

 private:
  // W at node `middle` is drawn given W at `left` and `right`.
  struct Bisection {
    size_t left, middle, right;
  };

  void plan_bisections(const Times& times);
  void fill(size_t level, double sd, View out);

  PointRange points_{};
  size_t n_extras_ = 0;
  Stream padding_{{}};
  PseudoRandomNoise detail_;
  Times planned_times_;
  std::vector<Bisection> bisections_;
};

}  // namespace treebsde

// Increments with no mean over a block. They are scaled up so that each path alone still has the
// right law, and the part of the sampling error that is linear in the noise is gone.
#pragma once

#include "random/noise.h"

namespace treebsde {

// A block of one path is left as it is.
class CentredNoise : public Noise {
 public:
  explicit CentredNoise(Noise& plain) : plain_(&plain) {}

  void draw_path(const Times& times, std::vector<Matrix>& increments) override;
  void draw_end(const Times& times, View w) override;
  void draw_bridge(const Times& times, size_t step, View surprise) override;

 private:
  Noise* plain_;
};

}  // namespace treebsde

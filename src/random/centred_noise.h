// Increments with no mean over a block. They are scaled up so that each path alone still has the
// right law, and the part of the sampling error that is linear in the noise is gone.
#pragma once

#include "random/noise.h"

namespace treebsde {

// A block of one path is left as it is.
class CentredNoise : public MappedNoise {
 public:
  using MappedNoise::MappedNoise;

 private:
  void map(View noise) override;
};

}  // namespace treebsde

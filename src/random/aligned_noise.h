// Turns the Brownian motions so that the first of another noise, which has the most even Sobol
// coordinates, runs along a given direction. A reflection does it, and leaves the law as it is.
#pragma once

#include <vector>

#include "random/noise.h"

namespace treebsde {

class AlignedNoise : public MappedNoise {
 public:
  // With an empty or zero `direction` nothing is turned.
  AlignedNoise(Noise& plain, std::vector<double> direction);

 private:
  void map(View noise) override;

  std::vector<double> normal_;  // of the mirror, with length sqrt(2)
  Matrix overlaps_;
};

}  // namespace treebsde

// Importance sampling of the tails. A model is worst past its training paths, and there a payoff
// or Newton's weights may be huge. Plain sampling meets such paths too rarely to show their share
// of the mean or of the variance, so paths end further out and are weighted to make up.
// The weights are smooth and vanish in the tails, which is also what Sobol points integrate best.
#pragma once

#include <vector>

#include "random/noise.h"

namespace treebsde {

class WideTailNoise : public Noise {
 public:
  explicit WideTailNoise(Noise& plain) : plain_(&plain) {}

  void draw_extras(View normals) override { plain_->draw_extras(normals); }
  void draw_path(const Times& times, std::vector<Matrix>& increments) override;
  void draw_end(const Times& times, View w) override;
  void draw_bridge(const Times& times, size_t step, View surprise) override {
    plain_->draw_bridge(times, step, surprise);
  }

  // Each path's likelihood ratio. It is at most 2, so with many Brownian motions no stretch
  // reaches far in any one direction, and the paths are left alone.
  const std::vector<double>& weights() const { return weights_; }

 private:
  void stretch(double duration, View ends);

  Noise* plain_;
  std::vector<double> weights_;
};

}  // namespace treebsde

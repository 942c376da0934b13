// Paths of a process with a closed form. They go straight to the last time and return by a Brownian
// bridge, so only one time is ever held.
#pragma once

#include "paths/paths.h"

namespace treebsde {

class BridgePaths : public Paths {
 public:
  BridgePaths(Dynamics dynamics, Times times) : Paths(std::move(dynamics), std::move(times)) {}

  void start(Noise& noise, size_t n_paths) override;
  void step_back() override;
  ConstView x() const override { return x_; }
  ConstView dw() const override { return dw_; }

 private:
  void place_states();

  Noise* noise_ = nullptr;
  Matrix w_, dw_, x_;
};

}  // namespace treebsde

// Paths of any process, stepped forward and stored.
#pragma once

#include "paths/paths.h"

namespace treebsde {

class StoredPaths : public Paths {
 public:
  StoredPaths(Dynamics dynamics, Times times);

  void start(Noise& noise, size_t n_paths) override;
  // Starts each path from its row of `x`.
  void start_from(Noise& noise, ConstView x);
  void step_back() override;
  ConstView x() const override { return states_[node_]; }
  ConstView dw() const override { return increments_[node_]; }

  const std::vector<Matrix>& increments() const { return increments_; }

 private:
  void step_forward(Noise& noise);

  std::vector<Matrix> states_;
  std::vector<Matrix> increments_;
  Matrix scratch_;
};

}  // namespace treebsde

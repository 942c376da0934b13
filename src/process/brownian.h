// X = x0 + sigma W, with one sigma a coordinate.
#pragma once

#include "process/process.h"

namespace treebsde {

class Brownian : public Process {
 public:
  explicit Brownian(const Parameters& stored)
      : Process(stored.x0(), stored.x0().size(), StepOrder::kClosedForm),
        sigma_(stored.per_coordinate("sigma", Parameters::kNotNegative)) {}

  void drift(double t, ConstView x, View out) const override;
  void diffusion(double t, ConstView x, Diffusion& out) const override;
  void step(double t, double dt, ConstView x, ConstView dw, View next) const override;
  void state_at(double t, ConstView w, View x) const override;

 private:
  std::vector<double> sigma_;
};

}  // namespace treebsde

// A process with any drift and diffusion, moved by Euler steps.
#pragma once

#include "model/forward.h"
#include "model/problem.h"

namespace treebsde {

class CustomProcess : public ForwardProcess {
 public:
  struct Coefficients {
    StateFunction drift;      // paths x n
    StateFunction diffusion;  // paths x n if it is diagonal, else paths x (n d)
    bool is_diagonal;
  };

  CustomProcess(std::vector<double> x0, size_t noise_dim, Coefficients coefficients)
      : ForwardProcess(std::move(x0), noise_dim, StepOrder::kFirst),
        coefficients_(std::move(coefficients)) {}

  void diffusion(double t, ConstView x, Diffusion& out) const override;
  void step(double t, double dt, ConstView x, ConstView dw, View next) const override;

 private:
  Coefficients coefficients_;
};

}  // namespace treebsde

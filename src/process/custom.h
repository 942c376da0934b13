// A process with any drift and diffusion, moved by Euler steps.
#pragma once

#include "function/function.h"
#include "process/process.h"

namespace treebsde {

class CustomProcess : public Process {
 public:
  struct Coefficients {
    Function drift;      // paths x n
    Function diffusion;  // paths x n if it is diagonal, else paths x (n d)
    bool is_diagonal;
  };

  CustomProcess(std::vector<double> x0, size_t noise_dim, Coefficients coefficients)
      : Process(std::move(x0), noise_dim, StepOrder::kFirst),
        coefficients_(std::move(coefficients)) {}

  void drift(double t, ConstView x, View out) const override;
  void diffusion(double t, ConstView x, Diffusion& out) const override;
  void step(double t, double dt, ConstView x, ConstView dw, View next) const override;
  std::vector<Coefficient> coefficients() const override;

 private:
  Coefficients coefficients_;
};

}  // namespace treebsde

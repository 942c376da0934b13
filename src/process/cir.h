// Independent square-root processes: dX_j = kappa_j (theta_j - X_j) dt + sigma_j sqrt(X_j) dW_j.
#pragma once

#include "process/process.h"
#include "process/square_root.h"

namespace treebsde {

class CoxIngersollRoss : public Process {
 public:
  explicit CoxIngersollRoss(const Parameters& stored);

  void drift(double t, ConstView x, View out) const override;
  void diffusion(double t, ConstView x, Diffusion& out) const override;
  void step(double t, double dt, ConstView x, ConstView dw, View next) const override;

 private:
  std::vector<SquareRoot> coordinates_;
};

}  // namespace treebsde

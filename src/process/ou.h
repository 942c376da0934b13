// Independent Ornstein-Uhlenbeck processes: dX_j = kappa_j (theta_j - X_j) dt + sigma_j dW_j.
#pragma once

#include "process/process.h"

namespace treebsde {

class OrnsteinUhlenbeck : public Process {
 public:
  explicit OrnsteinUhlenbeck(const Parameters& stored);

  void drift(double t, ConstView x, View out) const override;
  void diffusion(double t, ConstView x, Diffusion& out) const override;
  void step(double t, double dt, ConstView x, ConstView dw, View next) const override;
  void step_shifted(double t, double dt, ConstView x, View dw,
                    const std::vector<double>& drift_shift, View next) const override;

 private:
  std::vector<double> kappa_;
  std::vector<double> theta_;
  std::vector<double> sigma_;
};

}  // namespace treebsde

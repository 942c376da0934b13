// Correlated geometric Brownian motion: dX_j = mu_j X_j dt + sigma_j X_j (L dW)_j.
#pragma once

#include "process/process.h"

namespace treebsde {

class Gbm : public Process {
 public:
  struct Parameters {
    std::vector<double> x0;
    std::vector<double> mu;
    std::vector<double> sigma;
    Correlation correlation;
    bool euler = false;
  };

  explicit Gbm(Parameters parameters)
      : Process(parameters.x0, parameters.x0.size(),
                parameters.euler ? StepOrder::kFirst : StepOrder::kClosedForm),
        p_(std::move(parameters)) {}

  void drift(double t, ConstView x, View out) const override;
  void diffusion(double t, ConstView x, Diffusion& out) const override;
  void step(double t, double dt, ConstView x, ConstView dw, View next) const override;
  void state_at(double t, ConstView w, View x) const override;
  bool is_price(size_t /*j*/) const override { return true; }

 private:
  ConstView correlate(ConstView dw, View scratch) const;
  double log_drift(size_t j) const { return p_.mu[j] - 0.5 * p_.sigma[j] * p_.sigma[j]; }

  Parameters p_;
};

}  // namespace treebsde

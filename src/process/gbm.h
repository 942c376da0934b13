// Correlated geometric Brownian motion: dX_j = mu_j X_j dt + sigma_j X_j (L dW)_j.
#pragma once

#include "process/process.h"

namespace treebsde {

class Gbm : public Process {
 public:
  explicit Gbm(const Parameters& stored);

  void drift(double t, ConstView x, View out) const override;
  void diffusion(double t, ConstView x, Diffusion& out) const override;
  void step(double t, double dt, ConstView x, ConstView dw, View next) const override;
  void state_at(double t, ConstView w, View x) const override;
  bool is_price(size_t /*j*/) const override { return true; }
  bool has_scalable_prices() const override { return true; }

 private:
  ConstView correlate(ConstView dw, View scratch) const;
  double log_drift(size_t j) const { return mu_[j] - 0.5 * sigma_[j] * sigma_[j]; }

  std::vector<double> mu_;
  std::vector<double> sigma_;
  Correlation correlation_;
};

}  // namespace treebsde

// Geometric Brownian motion whose drift and volatility are functions of time. A step gives each
// asset its exact law, and all of them together if they are independent or share one curve.
#pragma once

#include "process/curves.h"

namespace treebsde {

class GbmWithCurves : public Process {
 public:
  explicit GbmWithCurves(const Parameters& stored);

  void drift(double t, ConstView x, View out) const override;
  void diffusion(double t, ConstView x, Diffusion& out) const override;
  void step(double t, double dt, ConstView x, ConstView dw, View next) const override;
  void step_shifted(double t, double dt, ConstView x, View dw,
                    const std::vector<double>& drift_shift, View next) const override;
  bool is_price(size_t /*j*/) const override { return true; }
  bool has_scalable_prices() const override { return true; }
  std::vector<Coefficient> coefficients() const override { return curves_.coefficients(); }

 private:
  void move(double t, double dt, ConstView x, ConstView dw, std::vector<double> shift,
            View next) const;

  Curves curves_;
  Correlation correlation_;
};

}  // namespace treebsde

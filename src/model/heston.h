// Heston's model. The state is (v, s), and the first Brownian motion drives v.
#pragma once

#include "model/forward.h"

namespace treebsde {

class Heston : public ForwardProcess {
 public:
  struct Parameters {
    double s0, v0, mu, kappa, theta, xi, rho;
    bool euler;
  };

  explicit Heston(const Parameters& parameters)
      : ForwardProcess({parameters.v0, parameters.s0}, 2,
                       parameters.euler ? StepOrder::kFirst : StepOrder::kSecond),
        p_(parameters) {}

  void diffusion(double t, ConstView x, Diffusion& out) const override;

  // The variance never falls below 0. Euler steps cut it off there; the other scheme draws it with
  // its exact conditional mean and variance (Andersen 2008, doi:10.21314/JCF.2008.189).
  void step(double t, double dt, ConstView x, ConstView dw, View next) const override;

 private:
  void step_euler(double dt, ConstView x, ConstView dw, View next) const;
  void step_matching_moments(double dt, ConstView x, ConstView dw, View next) const;

  Parameters p_;
};

}  // namespace treebsde

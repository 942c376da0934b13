// One step of dv = kappa (theta - v) dt + xi sqrt(v) dW, for CIR processes and Heston's variance.
// The next v is never negative. It has its exact conditional mean and variance, and nearly its
// third moment, so the step is of second order whether or not Feller's condition holds.
#pragma once

#include <optional>

#include "process/nonnegative.h"

namespace treebsde {

struct Affine {
  double constant, slope;
  double operator()(double v) const { return constant + slope * v; }
};

class SquareRoot {
 public:
  SquareRoot(double kappa, double theta, double xi);

  double kappa() const { return kappa_; }
  double theta() const { return theta_; }
  double xi() const { return xi_; }

  // What a step's law takes from its length, as functions of v at its start.
  struct Law {
    Affine mean;
    Affine spread;    // the variance over xi^2
    Affine integral;  // the mean of the integral of v
    double floor;     // what a squared normal is added to
  };
  Law law(double dt) const;

  // Where the noise is so strong that v stays near zero for long, a draw is a CutNormal from this
  // table. Without one it is the floor plus a SquaredNormal.
  const std::optional<CutTable>& cuts() const { return cuts_; }

  void step(double dt, size_t rows, const double* v, const double* dw, double* next) const;

 private:
  double kappa_, theta_, xi_;
  std::optional<CutTable> cuts_;
};

}  // namespace treebsde

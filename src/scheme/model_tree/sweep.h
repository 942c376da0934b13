// Carries a pathwise value V back through time, such that E[V | X] = Y up to second order in both
// the step and the model's error.
//
// A step adds the trapezoid rule for f on the model's (Y, Z) and takes off the model's martingale.
// The residual r = V - Y then shows the model's error: r estimates that of Y, and r dW / dt that
// of Z. The derivative of f along this estimate is added to f, which is a step of Newton's method.
#pragma once

#include "scheme/model_tree/node_fit.h"

namespace treebsde::model_tree {

// The noise of one step, which may span several of the model's.
struct StepNoise {
  double dt;
  ConstView dw;
  ConstView martingale;
  ConstView mean_z;  // E[martingale dw] / dt
};

// Work space for a step, which a thread's sweeps share.
struct Perturbation {
  Matrix residual;
  // The residual with f taken at the step's end. Times dW / dt it gives Z at the step's start, not
  // its mean over the step: to second order for Brownian and geometric Brownian motion.
  Matrix z_residual;
  Matrix y;  // the model's Y and Z, moved by `size` times their estimated errors
  Matrix z;
  double size = 0;
  Matrix f;
  Matrix z_change;
};

class Sweep {
 public:
  // With foresight a path exercises whenever that turns out better, which gives the dual upper
  // bound (Rogers 2002, doi:10.1111/1467-9965.02010). Otherwise it follows the model.
  explicit Sweep(bool has_foresight = false) : has_foresight_(has_foresight) {}

  void start(const Problem& problem, ConstView terminal_states);
  void start(ConstView value);
  void step_back(const NodeFit& fit, const StepNoise& noise, Perturbation& perturbation);

  // The common case of one of the model's own steps.
  void step_back(const NodeFit& fit, double dt, ConstView dw, Perturbation& perturbation) {
    step_back(fit, {dt, dw, fit.martingale(), fit.z()}, perturbation);
  }

  // Keeps this share of V's distance from the model's Y, trading noise for the model's error.
  void damp(const NodeFit& fit, double share);

  ConstView value() const { return value_; }

  // V + f dt, whose regression gives Y and Z a step earlier.
  void write_target(double dt, View target, size_t first_row) const;

  // How far a first-order rule for f would have moved V.
  ConstView first_order_gap() const { return first_order_gap_; }

  // For how long Newton's correction was off.
  ConstView uncorrected_time() const { return uncorrected_time_; }

 private:
  void correct(const NodeFit& fit, double dt, double own_weight, const Perturbation& perturbation);
  void settle(const NodeFit& fit);

  bool has_foresight_;
  bool has_later_node_ = false;
  Matrix value_;
  Matrix has_ended_;
  Matrix first_order_gap_;
  Matrix uncorrected_time_;
  Matrix later_f_;  // with its correction
};

}  // namespace treebsde::model_tree

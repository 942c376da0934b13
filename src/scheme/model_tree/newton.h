// Newton's correction to the driver: its derivative along an estimate of the model's error.
//
// With the residual r = V - Y, r estimates the error of Y, and r dW / dt that of Z. The count of
// jumps gives that of u in the same way. The derivative is a difference of the driver over a small
// step in that direction.
#pragma once

#include "scheme/model_tree/node_fit.h"

namespace treebsde::model_tree {

// Work space, which a thread's sweeps share. It holds the last step that it was given.
class Newton {
 public:
  // `value` is V at the step's start, and `later_f` the driver at its end.
  void linearise(const NodeFit& fit, const StepNoise& noise, ConstView value, ConstView later_f);

  // Then, on a date: the same for the driver just before it, given V there.
  void linearise_before(const NodeFit& fit, ConstView value, const Decisions& decisions);

  ConstView correction() const { return correction_; }
  // The share of the correction that was kept. It is below 1 only where f is very steep in Z.
  ConstView kept() const { return kept_; }
  ConstView residual() const { return residual_; }

  // The model's Y and Z, moved by size() times their estimated errors.
  View perturbed_y() { return y_; }
  View perturbed_z() { return z_; }
  double size() const { return size_; }

 private:
  void perturb(const NodeFit& fit, const StepNoise& noise);
  void take_difference(const NodeFit& fit, double dt);

  double size_ = 0;
  Matrix residual_;
  // The residual with f taken at the step's end. Times dW / dt it gives Z at the step's start, not
  // its mean over the step: to second order for Brownian and geometric Brownian motion.
  Matrix z_residual_;
  Matrix z_change_;  // the squared distance from Z to its mean over the step
  Matrix y_, z_, f_;
  Matrix correction_;
  Matrix kept_;
};

}  // namespace treebsde::model_tree

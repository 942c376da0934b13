// Carries a pathwise value V back through time, such that E[V | X] = Y up to second order in both
// the step and the model's error:
//
//   V_i = events(V_{i+1} + (f_i + f_{i+1}) dt / 2 - M_i),
//
// where f is the driver at the model's Y and Z with Newton's correction, and M is the model's
// martingale, a control variate. With a boundary, V_{i+1} is weighted by the step's chance of
// survival, what leaving pays is added, and f dt and Z dW stop where the path leaves.
#pragma once

#include "scheme/model_tree/newton.h"

namespace treebsde::model_tree {

class Sweep {
 public:
  // The side with foresight exercises whenever that turns out better for it, which gives a dual
  // bound (Rogers 2002, doi:10.1111/1467-9965.02010). Other choices follow the model.
  explicit Sweep(Side foresight = Side::kNobody) : foresight_(foresight) {}

  void start(const Problem& problem, ConstView terminal_states);
  void start(ConstView value);

  // Before a step back: what the boundaries take during it, if that is not null. It must outlive
  // the step.
  void cross_boundary(const Exits* exits);

  void step_back(const NodeFit& fit, const StepNoise& noise, Newton& newton) {
    advance(fit, noise, newton);
    cross_date(fit, newton);
  }
  // Its two halves: to just after the events of the step's start, and to just before them.
  void advance(const NodeFit& fit, const StepNoise& noise, Newton& newton);
  void cross_date(const NodeFit& fit, Newton& newton);
  // Between the two, adds to V.
  void shift(ConstView change);

  // The common case of one of the model's own steps.
  void step_back(const NodeFit& fit, Newton& newton) { step_back(fit, fit.noise(), newton); }

  // Keeps this share of V's distance from the model's Y, trading noise for the model's error.
  void damp(const NodeFit& fit, double share);

  Side foresight() const { return foresight_; }
  ConstView value() const { return value_; }
  // The martingale that has been taken off V. From the start its mean is zero.
  ConstView control() const { return control_; }
  // V + f dt, whose regression gives Y and Z a step earlier.
  void write_target(double dt, View target, size_t first_row) const;
  // How far a first-order rule for f would have moved V.
  ConstView first_order_gap() const { return first_order_gap_; }
  // For how long Newton's correction was off.
  ConstView uncorrected_time() const { return uncorrected_time_; }

 private:
  void add_driver(const NodeFit& fit, double dt);
  void subtract_control(ConstView martingale);
  void stop_at_exits(const NodeFit& fit, double dt);
  void add_correction(const NodeFit& fit, double dt, const Newton& newton);

  Side foresight_;
  bool has_later_node_ = false;
  const Exits* exits_ = nullptr;
  Matrix value_;
  Matrix control_;
  Decisions decisions_;
  Matrix first_order_gap_;
  Matrix uncorrected_time_;
  Matrix later_f_;  // with its correction
};

}  // namespace treebsde::model_tree

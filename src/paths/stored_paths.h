// Paths of any process, stepped forward and stored. An event may move them between two of their
// times: they then take shorter steps, of which they keep only the sum.
#pragma once

#include "paths/jump_stepper.h"
#include "paths/paths.h"

namespace treebsde {

class StoredPaths : public Paths {
 public:
  StoredPaths(Dynamics dynamics, Times times);

  void start(Noise& noise, size_t n_paths) override;
  // Starts each path from its row of `x`, after any events of the first time.
  void start_from(Noise& noise, ConstView x);
  void step_back() override;
  ConstView x() const override { return states_[node_]; }
  ConstView x_before() const override {
    return is_updated_[node_] ? before_[node_] : states_[node_];
  }
  ConstView dw() const override { return is_cut() ? sums_[node_] : increments_[node_]; }
  const Exits* exits() const override { return has_exits_ ? &exits_[node_] : nullptr; }

  // The times of all the steps taken, and their increments if the dynamics keep them.
  const Times& step_times() const { return step_times_; }
  const std::vector<Matrix>& increments() const { return increments_; }

  // With jumps: the numbers behind them, the jumps, and their likelihood ratios (paths x 1) from
  // this time to the next.
  ConstView extras() const { return extras_; }
  const Arrivals& arrivals() const { return arrivals_; }
  ConstView jump_weights() const { return jump_weights_[node_]; }

  // The states just before the next time's events.
  ConstView x_next() const {
    return is_updated_[node_ + 1] ? before_[node_ + 1] : states_[node_ + 1];
  }
  // Goes from this time to just before the next, along the same W with other jumps, or none if
  // `arrivals` is null. It adds to `exits`.
  void cross(const Arrivals* arrivals, JumpStepper& stepper, Matrix& next, Exits& exits) const;

 private:
  bool is_cut() const { return step_times_.size() > times_.size(); }
  void update(size_t node);
  void step_forward(Noise& noise);
  void step_to_next();
  void weigh_jumps();
  size_t step_at(size_t node) const;

  Times step_times_;
  PoissonSources sources_;  // as they are drawn
  bool has_exits_;
  std::vector<bool> is_updated_;
  std::vector<Matrix> states_, before_, increments_, sums_;
  std::vector<Exits> exits_;
  Matrix extras_;
  Arrivals arrivals_;
  std::vector<Matrix> jump_weights_;
  JumpStepper stepper_;
};

}  // namespace treebsde

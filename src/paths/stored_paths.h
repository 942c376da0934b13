// Paths of any process, stepped forward and stored. An event may move them between two of their
// times: they then take shorter steps, of which they keep only the sum.
#pragma once

#include "paths/paths.h"
#include "paths/stepper.h"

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
  const Exits* exits() const override { return absorbs_ ? &exits_[node_] : nullptr; }

  // The times of all the steps taken, and their increments if the dynamics keep them.
  const Times& step_times() const { return step_times_; }
  const std::vector<Matrix>& increments() const { return increments_; }

 private:
  bool is_cut() const { return step_times_.size() > times_.size(); }
  void update(size_t node);
  void step_forward(Noise& noise);
  // From this node to the next, starting with that one of all the steps. Returns the step after.
  size_t step_to_next(size_t step);

  Times step_times_;
  bool absorbs_;
  std::vector<bool> is_updated_;
  std::vector<Matrix> states_, before_, increments_, sums_;
  std::vector<Exits> exits_;
  Stepper stepper_;
  Matrix between_;
};

}  // namespace treebsde

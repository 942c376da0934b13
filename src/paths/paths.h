// A block of forward paths, which hands a sweep the states from last to first.
#pragma once

#include <memory>
#include <vector>

#include "process/process.h"
#include "random/noise.h"

namespace treebsde {

// What moves the state.
struct Dynamics {
  const Process* process;
  // See Process::step_shifted(). Empty means none. With one, dw() remains the increment of W.
  std::vector<double> drift_shift;
  // n x 2, or empty: the corners of a box over which paths start evenly, in place of x0.
  ConstView start_box{};
};

class Paths {
 public:
  virtual ~Paths() = default;

  // Draws new paths from the start and stands at the last time. `noise` must last until the first
  // time.
  virtual void start(Noise& noise, size_t n_paths) = 0;
  // Goes one time back.
  virtual void step_back() = 0;

  virtual ConstView x() const = 0;
  // The increment from this time to the next.
  virtual ConstView dw() const = 0;

  size_t node() const { return node_; }
  const Times& times() const { return times_; }

 protected:
  Paths(Dynamics dynamics, Times times)
      : dynamics_(std::move(dynamics)), times_(std::move(times)) {}

  Dynamics dynamics_;
  Times times_;
  size_t node_ = 0;
};

// BridgePaths where the dynamics allow it, and otherwise StoredPaths.
std::unique_ptr<Paths> make_paths(const Dynamics& dynamics, const Times& times);

// Throws Diverged unless every state is finite.
void check_states(double t, ConstView x);

}  // namespace treebsde

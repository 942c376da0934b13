// A block of forward paths, visited from the horizon back to the start.
//
// A process with a closed form jumps to the horizon and returns by a Brownian bridge, so only one
// time is ever held. Any other is stepped forward and stored.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "base/matrix.h"
#include "process/process.h"
#include "random/stream.h"

namespace treebsde {

class BackwardPaths {
 public:
  // Changes the draws of W at the last time (paths x d). The paths become bridges to the new ends.
  using MoveEnds = std::function<void(View ends)>;

  // With a `tilt` (see Process), dw() remains the increment of W.
  BackwardPaths(const Process& forward, std::vector<double> times, std::vector<double> tilt = {});

  // Draws new paths from x0 and stands at the last time.
  void start(StreamKey key, size_t n_paths, const MoveEnds& move_ends = {});

  // Starts each path from its row of `x`, with the increments that `draw` gives each step.
  void start(ConstView x, const std::function<void(size_t step, Matrix& dw)>& draw,
             const MoveEnds& move_ends = {});

  // Goes one time back.
  void step_back();

  size_t node() const { return node_; }
  const std::vector<double>& times() const { return times_; }
  ConstView x() const { return states_[is_bridge_ ? 0 : node_]; }

  // The increment from this time to the next.
  ConstView dw() const { return increments_[is_bridge_ ? 0 : node_]; }

  // Every step's increments. A bridge has only the current one.
  const std::vector<Matrix>& increments() const { return increments_; }

 private:
  void bend_increments(const MoveEnds& move_ends);
  void step_forward();
  void place_on_bridge();

  const Process* forward_;
  std::vector<double> times_;
  std::vector<double> tilt_;
  std::optional<Stream> stream_;
  bool is_bridge_ = false;
  size_t node_ = 0;
  std::vector<Matrix> states_;
  std::vector<Matrix> increments_;
  Matrix w_;
};

// Throws Diverged unless every state is finite.
void check_states(double t, ConstView x);

}  // namespace treebsde

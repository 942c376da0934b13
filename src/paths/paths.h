// A block of forward paths, which hands a sweep the states from last to first.
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "event/boundary.h"
#include "event/events.h"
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

  Events updates{};  // the events that move the state
  Boundaries boundaries{};
  size_t value_dim = 1;
  double horizon = HUGE_VAL;
  double span = 1;

  // The steps between two dates of an update that are not among the paths' times.
  size_t n_pieces = 1;
  // Whether paths that take such steps keep their increments, for coarser paths or the next block.
  bool keeps_noise = false;
  // Whether the exits say what comes after leaving, which only a sweep through a model needs.
  bool splits_exits = true;

  // Jumps are drawn at least this often in the span. If that favours them, Exits make up for it.
  double least_jumps = 0;
  // Where the time of a jump matters, it is put in the middle of one of this many parts of its
  // step.
  size_t n_jump_slots = 2;

  // Whether the state is a function of the time and W alone.
  bool has_closed_form() const {
    return process->has_closed_form() && start_box.size() == 0 && updates.empty() &&
           boundaries.empty() && process->jumps() == nullptr;
  }
  bool absorbs() const {
    return std::any_of(boundaries.begin(), boundaries.end(),
                       [](const auto& one) { return one->absorbs(); });
  }
};

class Paths {
 public:
  virtual ~Paths() = default;

  // Draws new paths from the start and stands at the last time. `noise` must last until the first
  // time.
  virtual void start(Noise& noise, size_t n_paths) = 0;
  // Goes one time back.
  virtual void step_back() = 0;

  // The state after this time's events, but at the horizon before them.
  virtual ConstView x() const = 0;
  virtual ConstView x_before() const { return x(); }
  // What the boundaries take between this time and the next. The chance of survival includes the
  // likelihood ratio of favoured jumps. It is null without either.
  virtual const Exits* exits() const { return nullptr; }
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

// Moves a block of states over one step in which some of them jump.
#pragma once

#include <vector>

#include "paths/stepper.h"
#include "process/with_jumps.h"
#include "random/arrivals.h"

namespace treebsde {

// The sources of a process's jumps, at their own rates or at those that the dynamics favour.
PoissonSources true_sources(const Process& process);
PoissonSources drawn_sources(const Dynamics& dynamics);

// Whether it matters when in a step a jump comes. The process must have jumps.
bool needs_jump_slots(const Dynamics& dynamics);

// Gives each state one jump at time t, which these leading numbers of Arrivals decide.
void jump_once(const Dynamics& dynamics, double t, ConstView x,
               const std::vector<std::uint32_t>& leading, Matrix& next, Exits& exits);

class JumpStepper {
 public:
  // As Stepper::step(), with the arrivals from t to `end`. Null stands for none.
  void step(const Dynamics& dynamics, double t, double end, ConstView x, ConstView dw,
            const Arrivals* arrivals, View next, Exits& exits);

  void update(const Dynamics& dynamics, double t, View x) { plain_.update(dynamics, t, x); }

 private:
  // A path that goes from jump to jump, and then to the step's end.
  struct Walker {
    size_t row;
    Arrivals::Run left;
    double clock;
    double stop;
    size_t source;  // of the jump at that stop
  };
  using Group = std::vector<Walker>::iterator;

  // What one call of step() works on.
  struct Block {
    const Dynamics& dynamics;
    const Arrivals& arrivals;
    double t, end;
    bool has_slots;
    View x;
    Exits& exits;
  };

  void walk(const Block& block);
  static void find_stop(const Block& block, Walker& walker);
  void diffuse(const Block& block, Group first, Group last);
  void jump(const Block& block, Group first, Group last);
  void land(const Block& block, double t);
  // Between the block and `x_` and `exits_`, which hold the rows of one group.
  void take(ConstView x, const Exits& exits, Group first, Group last);
  void put_back(ConstView x, const Block& block) const;

  Stepper plain_;
  std::vector<Walker> walkers_;
  std::vector<size_t> rows_;
  Matrix dw_left_, x_, dw_, marks_, next_;
  Exits exits_;
};

}  // namespace treebsde

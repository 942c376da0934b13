// Moves a block of states forward: by the process, at the boundaries, and by the events.
#pragma once

#include "paths/paths.h"

namespace treebsde {

class Stepper {
 public:
  // One step, which ends inside the domain and adds to `exits`. `next` is not x.
  void step(const Dynamics& dynamics, double t, double dt, ConstView x, ConstView dw, View next,
            Exits& exits);

  // Applies the events of time t that move the state.
  void update(const Dynamics& dynamics, double t, View x);

 private:
  Matrix scratch_;
};

// `times`, with the dates between its ends on which an event moves the state. Each stretch between
// two such dates is cut into the dynamics' `n_pieces`.
Times with_updates(const Dynamics& dynamics, const Times& times);

}  // namespace treebsde

// A process whose drift a(t, x, Y, Z) and diffusion b(t, x, Y) read the solution. Euler's steps
// take them at the guide's u, and the driver makes up for the difference:
//
//   f + (a(Y, Z) - a(u)) grad u + tr((b b'(Y) - b b'(u)) hess u) / 2.
//
// Refitting is then a step of Newton's method on the equation's PDE, and what the guide's error
// leaves in Y is of second order. The diffusion need not be invertible.
#pragma once

#include "scheme/model_tree/guide/guided_process.h"

namespace treebsde::model_tree {

struct Coupling {
  Function drift;      // paths x n
  Function diffusion;  // paths x n if it is diagonal, else paths x (n d)
  bool is_diagonal = true;

  // Trees learn the slope of Y from noise. So while a guide is fitted, a coordinate without any
  // gets this volatility: in its own Brownian motion if the diffusion is diagonal, else in a
  // further one. The user's functions see no Z in those. Empty, or one for each coordinate.
  std::vector<double> jitter;

  // Whether the driver and the drift get the guide's Z in place of the trees'. Noise in Z then
  // cannot feed on itself, and for a control problem the result is the cost of the guide's policy.
  bool freezes_z = false;
};

// At a strength s below 1, the coefficients see g + s (Y - g) and s Z, for the terminal function g.
std::shared_ptr<const Process> couple(Guide guide, Coupling coupling);

// What stands for a coupled process that has no guide yet. It wanders near the start and keeps its
// signs, which gives states on which to try a problem's functions. It has no coefficients.
std::shared_ptr<const Process> await_guide(std::vector<double> x0, size_t noise_dim);

}  // namespace treebsde::model_tree

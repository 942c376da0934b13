// Finite differences for Heston's pricing equation, by the alternating direction implicit scheme of
// Craig and Sneyd (1988), doi:10.1016/0898-1221(88)90150-2.
#pragma once

#include "base/matrix.h"

namespace treebsde {

// The pricing dynamics: dS = rate S dt + ..., dv = (inflow - reversion v) dt + ...
struct HestonEquation {
  double rate, inflow, reversion, xi, rho, horizon;
};

struct AdiGrid {
  double v_max;  // the largest price cancels from the equation
  size_t n_steps;
  bool damped;  // takes the first step as two fully implicit halves, which smooths a kink
};

// Turns the payoff into the price at time 0. `values` has one row a price and one column a
// variance, both equally spaced from 0, and at least three of each.
void solve_heston_adi(const HestonEquation& equation, const AdiGrid& grid, View values);

}  // namespace treebsde

// A step of Heston's model from two normal numbers. The first draws the variance, and with it the
// best guess of the variance's integral. The second draws the rest of the price's move, with the
// variance, skew and kurtosis that the guess leaves out. Each of the price's two factors has mean 1
// exactly, so the price grows at its drift over a step of any length.
#pragma once

#include "base/matrix.h"
#include "process/square_root.h"

namespace treebsde {

// x and next have the columns (v, s).
void step_heston(const SquareRoot& variance, double mu, double rho, double dt, ConstView x,
                 ConstView dw, View next);

}  // namespace treebsde

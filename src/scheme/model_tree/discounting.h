// A linear driver as discounting. Under a drift shift that takes up its slope in Z, the driver is
// c + a y, with one pair (c, a) for each component, and over a step V becomes factor V + income.
#pragma once

#include <vector>

#include "scheme/problem.h"

namespace treebsde::model_tree {

// c and a on some states, as paths x m matrices.
struct LinearRates {
  Matrix source, slope;

  void read(const Problem& problem, double t, ConstView x);

 private:
  Matrix y_, z_;
};

struct Discount {
  double factor = 1;
  double income = 0;
};

// The discount of each component from one time to a later one, for a driver that does not read x.
std::vector<Discount> fixed_discounts(const Problem& problem, double from, double to);

// Applies the trapezoid rule to `value`, with the rates at a step's two ends.
void discount_step(const LinearRates& start, const LinearRates& end, double dt, View value);

// Whether the driver, less Z times the drift shift, has that form at these states.
bool is_discounting(const Problem& problem, const std::vector<double>& drift_shift, double t,
                    ConstView x);

}  // namespace treebsde::model_tree

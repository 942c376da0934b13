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

// Takes `value` back over a step. Paths that leave, unless `exits` is null, do so half way.
void discount_step(const std::vector<Discount>& discounts, const Exits* exits, View value);

// The same by the trapezoid rule, with the rates at the step's two ends.
void discount_step(const LinearRates& start, const LinearRates& end, double dt, const Exits* exits,
                   View value);

// Whether the driver, less Z times the drift shift, has that form at these states.
bool is_discounting(const Problem& problem, const std::vector<double>& drift_shift, double t,
                    ConstView x);

}  // namespace treebsde::model_tree

// The one rule for integrating over a jump's marks.
#pragma once

#include <cmath>

#include "base/matrix.h"
#include "base/team.h"
#include "random/normal_quantile.h"
#include "random/stream.h"

namespace treebsde {

// Sets `marks` (paths x marks) to each point in turn, and calls visit(weights), with one a path.
// The first mark takes the trapezoid rule, shifted at random, and any others are sampled. So each
// path's sum is unbiased, and close where the jump is smooth in one mark.
template <class Visit>
void for_each_mark(Stream& stream, View marks, Visit visit) {
  constexpr size_t kPoints = 33;
  constexpr double kSpacing = 0.3;
  constexpr double kRootTwoPi = 2.5066282746310002;
  std::vector<double> shifts(marks.rows);
  stream.fill_normal(shifts.data(), shifts.size());
  for (double& shift : shifts) shift = normal_below(shift) - 0.5 * kPoints;
  std::vector<double> weights(marks.rows);
  for (size_t point = 0; point < kPoints; ++point) {
    checkpoint();
    stream.fill_normal(marks.data, marks.size());
    for (size_t i = 0; i < marks.rows; ++i) {
      const double mark = kSpacing * (static_cast<double>(point) + shifts[i]);
      marks(i, 0) = mark;
      weights[i] = kSpacing * std::exp(-0.5 * mark * mark) / kRootTwoPi;
    }
    visit(weights);
  }
}

}  // namespace treebsde

// A function seen as a curve in time: its values on a few fixed states, folded into a few channels.
#pragma once

#include <array>
#include <vector>

#include "function/function.h"

namespace treebsde {

// The channels come in two halves, from two sets of states. What happens at a time that depends on
// the state, as in max(x - t, 0), shows in one half only, and is no feature of the curve.
struct Reading {
  static constexpr size_t kHalf = 8;
  std::array<double, 2 * kHalf> channels{};

  // The size that channel k of the first half and its twin in the second both reach.
  double size(size_t k) const;
  size_t strongest() const;
  double size() const { return size(strongest()); }
  Reading absolute() const;
};

Reading operator+(Reading a, const Reading& b);
Reading operator-(Reading a, const Reading& b);
Reading operator*(double factor, Reading a);

// Times are shares of the span, and readings are scaled to a mean size of about 1.
class TimeProfile {
 public:
  // The two halves of the rows of `at` are the two sets of states. Throws Diverged for a value
  // that is not finite.
  TimeProfile(Function function, size_t width, const Arguments& at, double start, double horizon);

  Reading operator()(double share);

  // Readings in the middle of each of many equal cells.
  const std::vector<Reading>& samples() const { return samples_; }
  double spacing() const { return 1 / static_cast<double>(samples_.size()); }
  double share_of(size_t sample) const { return (static_cast<double>(sample) + 0.5) * spacing(); }

 private:
  void evaluate(double share);
  void weigh_columns();

  Function function_;
  Arguments at_;
  double start_;
  double span_;
  Matrix values_;
  std::vector<double> weights_;
  std::vector<Reading> samples_;
};

}  // namespace treebsde

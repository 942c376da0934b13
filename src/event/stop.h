// Where a condition holds, the contract ends and pays the amount.
#pragma once

#include <algorithm>
#include <cmath>

#include "base/errors.h"
#include "base/fast_math.h"
#include "base/simd.h"
#include "event/event.h"
#include "event/terms.h"

namespace treebsde {

class Stop : public Event {
 public:
  Stop(Dates dates, Function amount, Function when)
      : Event(std::move(dates), std::move(amount)), when_(std::move(when)) {}
  explicit Stop(const Terms& terms)
      : Stop(terms.dates(), terms.amount("value"), terms.function("when", 1)) {}

  bool runs_in_r() const override { return Event::runs_in_r() || when_.runs_in_r(); }
  bool is_continuous() const override { return false; }
  bool is_rough() const override { return true; }

  void decide(const Occasion& at, View acts) const override {
    when_(at.t, at.x, acts.columns(0, 1));
    // A sum of conditions is one too, but a distance would stop every path.
    const auto is_count = [](double value) { return value >= 0 && value == std::floor(value); };
    if (!std::all_of(acts.data, acts.data + acts.rows, is_count)) {
      throw OutOfRange(
          "`when` of `event_stop()` must give TRUE or FALSE, not other numbers. "
          "Write a comparison, such as `x[, 1] >= 100`.");
    }
    simd::for_each(acts.rows,
                   [=](size_t i) { acts.data[i] = fast::select(acts.data[i] != 0, 1, 0); });
    for (size_t j = 1; j < acts.cols; ++j) std::copy_n(acts.data, acts.rows, acts.col(j));
  }

  void settle(double /*t*/, ConstView acts, ConstView paid, View value) const override {
    simd::for_each(value.size(), [=](size_t i) {
      value.data[i] = fast::select(acts.data[i] > 0, paid.data[i], value.data[i]);
    });
  }

 private:
  Function when_;
};

}  // namespace treebsde

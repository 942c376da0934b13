// Where a condition holds, the contract ends and pays the amount.
#pragma once

#include "base/fast_math.h"
#include "base/simd.h"
#include "event/event.h"
#include "event/terms.h"

namespace treebsde {

class Stop : public Event {
 public:
  explicit Stop(const Terms& terms)
      : Event(terms.dates(), terms.amount("value")), when_(terms.function("when", 1)) {}

  bool runs_in_r() const override { return Event::runs_in_r() || when_.runs_in_r(); }
  bool is_continuous() const override { return false; }
  bool is_rough() const override { return true; }

  void decide(const Occasion& at, View acts) const override {
    when_(at.t, at.x, acts.columns(0, 1));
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

// The holder may end the contract and take the amount.
#pragma once

#include "base/fast_math.h"
#include "base/simd.h"
#include "event/event.h"

namespace treebsde {

class Exercise : public Event {
 public:
  using Event::Event;

  Side chooser() const override { return Side::kHolder; }

  void decide(const Occasion& at, View acts) const override {
    simd::for_each(acts.size(), [=](size_t i) {
      acts.data[i] = fast::select(at.amount.data[i] > fast::max(at.expected.data[i], at.least), 1, 0);
    });
  }

  void settle(double /*t*/, ConstView acts, ConstView paid, View value) const override {
    simd::for_each(value.size(), [=](size_t i) {
      value.data[i] = fast::select(acts.data[i] > 0, paid.data[i], value.data[i]);
    });
  }
};

}  // namespace treebsde

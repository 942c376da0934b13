// The holder may end the contract and take the amount.
#pragma once

#include "base/fast_math.h"
#include "base/simd.h"
#include "event/event.h"

namespace treebsde {

class Exercise : public Event {
 public:
  using Event::Event;

  bool is_choice() const override { return true; }

  void settle(ConstView amount, Continuation continuation, View value,
              View has_ended) const override {
    simd::for_each(value.size(), [=](size_t i) {
      const bool stops =
          amount.data[i] > fast::max(continuation.expected.data[i], continuation.least);
      value.data[i] = fast::select(stops, amount.data[i], value.data[i]);
      has_ended.data[i] = fast::select(stops, 1, has_ended.data[i]);
    });
  }
};

}  // namespace treebsde

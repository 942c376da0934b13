// The holder receives the amount.
#pragma once

#include "base/simd.h"
#include "event/event.h"
#include "event/terms.h"

namespace treebsde {

class Payment : public Event {
 public:
  explicit Payment(const Terms& terms) : Event(terms.dates(), terms.amount("amount")) {}

  void settle(double /*t*/, ConstView /*acts*/, ConstView paid, View value) const override {
    simd::for_each(value.size(), [=](size_t i) { value.data[i] += paid.data[i]; });
  }
};

}  // namespace treebsde

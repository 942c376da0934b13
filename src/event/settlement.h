// The events of one date on one block of paths, ready to be applied to any number of sweeps.
#pragma once

#include <cmath>
#include <vector>

#include "event/event.h"

namespace treebsde {

class Settlement {
 public:
  // Finds the events of time t and what they pay. `expected` is the model's value after them, and
  // `least` a bound under the true value.
  void prepare(const Events& events, double t, ConstView x, ConstView expected,
               double least = -HUGE_VAL);

  bool is_empty() const { return n_due_ == 0; }

  // The model's value before the events, if there are any.
  ConstView expected() const { return expected_; }

  // Turns a pathwise value after the events into that before them. Choices are made on the model's
  // value or, with foresight, on the path's own. `has_ended` is sized and filled here.
  void apply(View value, Matrix& has_ended, bool has_foresight = false) const;

  // Whether a value that is not negative stays so.
  bool keeps_sign() const;

 private:
  struct Due {
    const Event* event = nullptr;
    Matrix amount;
    Matrix expected_after;
  };

  std::vector<Due> due_;  // the last event first; only the first `n_due_` are of this date
  size_t n_due_ = 0;
  double least_ = -HUGE_VAL;
  Matrix expected_;
  Matrix has_ended_;
};

// Applies the events of time t to a value that is known, as it is at the horizon.
void settle_known(const Events& events, double t, ConstView x, View value);

}  // namespace treebsde

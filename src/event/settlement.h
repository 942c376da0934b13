// The events of one date on one block of paths, ready to be applied to any number of sweeps.
#pragma once

#include <cmath>
#include <vector>

#include "event/events.h"
#include "process/process.h"

namespace treebsde {

// Where each event of a date took effect, in one sweep.
using Decisions = std::vector<Matrix>;

class Settlement {
 public:
  // Finds the events of time t and what they pay. `x` is the state before them and must outlive
  // its use. `expected` is the model's value after them, and `least` a bound under the true value.
  void prepare(const Events& events, double t, ConstView x, ConstView expected,
               double least = -HUGE_VAL) {
    prepare(events.due(t), t, x, expected, least);
  }
  void prepare(const DueEvents& events, double t, ConstView x, ConstView expected,
               double least = -HUGE_VAL);

  // Whether the value stays as it is. The state may still move, which is rough.
  bool is_empty() const { return n_due_ == 0; }
  bool is_rough() const { return is_rough_; }
  // Whether that side has a choice.
  bool asks(Side side) const;
  // For each path, whether the model has a side act in the first m columns.
  std::vector<bool> chosen(size_t m) const;

  // The model's value before the events, if there are any.
  ConstView expected() const { return expected_; }

  // Turns a pathwise value after the events into that before them. Choices are made on the model's
  // value, but the side with foresight makes them on the path's own.
  void apply(View value, Decisions& decisions, Side foresight = Side::kNobody) const;

  // The same for a change in that value, under those decisions. Each m columns are one change.
  void carry(const Decisions& decisions, View changes) const;

  // The same for the model's Z, to which the amounts add their own; see z_of().
  void carry_z(const Process& process, double noise_time, View z) const;

  // Whether a value that is not negative stays so.
  bool keeps_sign() const;

 private:
  struct Due {
    const Event* event = nullptr;
    ConstView x;
    Matrix moved;  // holds x, if an event before this one changed it
    Matrix amount;
    Matrix acts;  // by the model
  };

  void follow_state(const DueEvents& events, ConstView x);

  std::vector<Due> due_;  // only the first `n_due_` are of this date
  size_t n_due_ = 0;
  bool is_rough_ = false;
  double t_ = 0;
  double least_ = -HUGE_VAL;
  Matrix expected_;
  Matrix unbounded_acts_;
  Matrix zeros_;
};

// The state after the events of time t: x itself, or if they move it a view of `storage`.
ConstView state_after(const Events& events, double t, ConstView x, Matrix& storage);

// What the events of one date do to whoever holds the contract.
struct Payout {
  Matrix paid;  // paths x m
  std::vector<bool> has_ended;
  std::vector<bool> is_exercised;
};

// Choices are made on `expected`, the value after the events. Without it nobody exercises.
Payout pay_out(const Events& events, double t, ConstView x, size_t m, ConstView expected = {});

// Applies the events of time t to a value that is known, as it is at the horizon.
void settle_known(const Events& events, double t, ConstView x, View value);

// The Z (paths x m d) of a function of the state: its gradient at t times the diffusion at
// `noise_time`, which says on what side of a break Z is meant.
Matrix z_of(const Function& function, size_t m, const Process& process, double t, ConstView x,
            double noise_time);

}  // namespace treebsde

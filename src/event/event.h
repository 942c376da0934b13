// Something that a contract does on its dates. Going forward in time it may move the state. Going
// back, it turns the value just after it into the value just before.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "base/dates.h"
#include "function/function.h"

namespace treebsde {

// The holder chooses so as to raise the value, and the issuer to lower it.
enum class Side { kNobody, kHolder, kIssuer };

// What is known on a block of paths when an event happens.
struct Occasion {
  double t;
  ConstView x;
  ConstView amount;    // paths x m
  ConstView expected;  // paths x m, the value of going on
  double least;        // a bound that the true value never falls below
};

class Event {
 public:
  // `amount` (paths x m) is what the event may pay to the holder.
  Event(Dates dates, Function amount) : dates_(std::move(dates)), amount_(std::move(amount)) {}
  virtual ~Event() = default;

  const Dates& dates() const { return dates_; }
  const Function& amount() const { return amount_; }
  virtual bool runs_in_r() const { return amount_.runs_in_r(); }

  // Who is asked for a decision, and so needs the value of going on.
  virtual Side chooser() const { return Side::kNobody; }
  bool is_choice() const { return chooser() != Side::kNobody; }

  // Whether it keeps the value continuous in the state.
  virtual bool is_continuous() const {
    return amount_.traits().has_gradient || !amount_.traits().reads_x;
  }
  // Whether Z just before it is more than the Z of the amount and of the value after it.
  virtual bool is_rough() const { return false; }

  // An event that moves the state does nothing else.
  virtual bool moves_state() const { return false; }
  virtual std::vector<size_t> moved_columns() const { return {}; }
  virtual void move(double /*t*/, View /*x*/, Matrix& /*scratch*/) const {}

  // Sets `acts` (paths x m) to 1 where the event takes effect and to 0 elsewhere, if settle() asks.
  virtual void decide(const Occasion& /*occasion*/, View /*acts*/) const {}

  // Adjusts `value`. It is linear in `paid` and `value` together, so it carries their slopes and
  // their errors as well. All are paths x m.
  virtual void settle(double t, ConstView acts, ConstView paid, View value) const = 0;

 private:
  Dates dates_;
  Function amount_;
};

// Events of one date happen in this order.
using EventList = std::vector<std::shared_ptr<const Event>>;

}  // namespace treebsde

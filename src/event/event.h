// Something that a contract does on its dates. Going back in time, it turns the value just after
// it into the value just before.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "base/dates.h"
#include "function/function.h"

namespace treebsde {

// What whoever has a choice knows of the value of going on.
struct Continuation {
  ConstView expected;  // paths x m
  double least;        // a bound that the true value never falls below
};

class Event {
 public:
  // `amount` (paths x m) is what the event may pay to the holder.
  Event(Dates dates, Function amount) : dates_(std::move(dates)), amount_(std::move(amount)) {}
  virtual ~Event() = default;

  const Dates& dates() const { return dates_; }
  const Function& amount() const { return amount_; }

  // Whether it asks for a decision, and so for the value of going on.
  virtual bool is_choice() const { return false; }

  // Adjusts `value`, which `continuation` may view, and sets `has_ended` to 1 where the contract
  // ends. All are paths x m.
  virtual void settle(ConstView amount, Continuation continuation, View value,
                      View has_ended) const = 0;

 private:
  Dates dates_;
  Function amount_;
};

// Events of one date happen in this order.
using Events = std::vector<std::shared_ptr<const Event>>;

}  // namespace treebsde

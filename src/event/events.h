// A contract's events, with an index by date, so that a step costs the same however many there are.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "event/event.h"

namespace treebsde {

// The events of one date, in their order.
using DueEvents = std::vector<const Event*>;

// Cheap to copy.
class Events {
 public:
  Events() : Events(EventList()) {}
  explicit Events(EventList list);

  bool empty() const { return table_->list.empty(); }
  EventList::const_iterator begin() const { return table_->list.begin(); }
  EventList::const_iterator end() const { return table_->list.end(); }

  DueEvents due(double t) const;

  template <class Predicate>
  Events only(Predicate keeps) const {
    EventList kept;
    for (const auto& event : *this) {
      if (keeps(*event)) kept.push_back(event);
    }
    return Events(std::move(kept));
  }

 private:
  struct Table {
    EventList list;
    std::vector<std::pair<double, size_t>> dated;  // each date and its event's place, sorted
    std::vector<size_t> undated;                   // the places of those at all times
    double slack = 0;
  };

  std::shared_ptr<const Table> table_;
};

}  // namespace treebsde

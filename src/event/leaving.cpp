#include "event/leaving.h"

#include <algorithm>
#include <map>

#include "event/stop.h"

namespace treebsde {
namespace {

// Which states are beyond a boundary. Sets `value` to what is paid there, and to 0 elsewhere.
std::vector<bool> find_outside(const Boundaries& boundaries, double t, ConstView x, View value) {
  std::fill_n(value.data, value.size(), 0.0);
  std::vector<bool> has_left(x.rows);
  for (const auto& boundary : boundaries) boundary->settle(t, x, value, has_left);
  return has_left;
}

// The boundaries are read `delay` after each date.
std::shared_ptr<const Event> stop_outside(Dates dates, double delay, const Boundaries& boundaries,
                                          size_t m) {
  const auto amount = [=](const Arguments& at, View out) {
    find_outside(boundaries, at.t + delay, at.x, out);
  };
  const auto when = [=](const Arguments& at, View out) {
    Matrix unused(out.rows, m);
    const std::vector<bool> has_left = find_outside(boundaries, at.t + delay, at.x, unused);
    std::copy(has_left.begin(), has_left.end(), out.data);
  };
  return std::make_shared<Stop>(std::move(dates), make_function({}, amount),
                                make_function({}, when));
}

}  // namespace

Events with_stop_at_start(const Events& events, const Boundaries& boundaries, double start,
                          ConstView x0, size_t m, double span) {
  Matrix unused(1, m);
  if (!find_outside(boundaries, start, x0, unused).front()) return events;
  EventList all{stop_outside({{start}, span}, 0, boundaries, m)};
  all.insert(all.end(), events.begin(), events.end());
  return Events(std::move(all));
}

Events with_stops_outside(const Events& events, const Boundaries& boundaries, const Dates& breaks,
                          size_t m, double span) {
  const auto absorbs = [](const auto& boundary) { return boundary->absorbs(); };
  if (std::none_of(boundaries.begin(), boundaries.end(), absorbs)) return events;
  std::vector<double> times;
  for (const auto& event : events) {
    const std::vector<double>& own = event->dates().times();
    if (event->moves_state()) times.insert(times.end(), own.begin(), own.end());
  }
  std::sort(times.begin(), times.end());
  times.erase(std::unique(times.begin(), times.end()), times.end());
  // For each update, the dates on which something that reads the state comes after it.
  std::map<const Event*, std::vector<double>> shared;
  for (const double t : times) {
    const DueEvents due = events.due(t);
    const auto reads = [](const Event* event) { return !event->moves_state(); };
    std::for_each(std::find_if(due.rbegin(), due.rend(), reads), due.rend(), [&](const Event* one) {
      if (one->moves_state()) shared[one].push_back(t);
    });
  }
  EventList all;
  for (const auto& event : events) {
    all.push_back(event);
    const auto found = shared.find(event.get());
    if (found != shared.end()) all.push_back(stop_outside({found->second, span}, 0, boundaries, m));
  }
  const auto moves = [](const auto& boundary) { return boundary->moves(); };
  if (!breaks.times().empty() && std::any_of(boundaries.begin(), boundaries.end(), moves)) {
    all.push_back(stop_outside(breaks, 3 * breaks.slack(), boundaries, m));
  }
  return Events(std::move(all));
}

}  // namespace treebsde

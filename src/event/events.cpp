#include "event/events.h"

#include <algorithm>

namespace treebsde {

Events::Events(EventList list) {
  Table table;
  for (size_t k = 0; k < list.size(); ++k) {
    const Dates& dates = list[k]->dates();
    if (dates.is_all_times()) table.undated.push_back(k);
    for (const double t : dates.times()) table.dated.emplace_back(t, k);
    table.slack = std::max(table.slack, dates.slack());
  }
  std::sort(table.dated.begin(), table.dated.end());
  table.list = std::move(list);
  table_ = std::make_shared<const Table>(std::move(table));
}

DueEvents Events::due(double t) const {
  const Table& table = *table_;
  std::vector<size_t> places = table.undated;
  const std::pair<double, size_t> earliest{t - table.slack, 0};
  for (auto date = std::lower_bound(table.dated.begin(), table.dated.end(), earliest);
       date != table.dated.end() && date->first <= t + table.slack; ++date) {
    places.push_back(date->second);
  }
  std::sort(places.begin(), places.end());
  places.erase(std::unique(places.begin(), places.end()), places.end());
  DueEvents events(places.size());
  for (size_t k = 0; k < places.size(); ++k) events[k] = table.list[places[k]].get();
  return events;
}

}  // namespace treebsde

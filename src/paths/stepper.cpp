#include "paths/stepper.h"

#include "base/team.h"

namespace treebsde {

void Stepper::step(const Dynamics& dynamics, double t, double dt, ConstView x, ConstView dw,
                   View next, Exits& exits) {
  checkpoint();
  const Process& process = *dynamics.process;
  if (dynamics.drift_shift.empty()) {
    process.step(t, dt, x, dw, next);
  } else {
    scratch_.assign(dw);
    process.step_shifted(t, dt, x, scratch_, dynamics.drift_shift, next);
  }
  check_states(t + dt, next);
  for (const auto& boundary : dynamics.boundaries)
    boundary->cross({&process, t, dt, x, dw, date_slack(dynamics.span)}, next, exits);
}

void Stepper::update(const Dynamics& dynamics, double t, View x) {
  for (const Event* event : dynamics.updates.due(t)) event->move(t, x, scratch_);
}

Times with_updates(const Dynamics& dynamics, const Times& times) {
  const double slack = date_slack(dynamics.span);
  const Dates nodes(times, dynamics.span);
  Times all = times;
  const auto add = [&](double t) {
    if (t > times.front() && t < times.back() && !nodes.contains(t)) all.push_back(t);
  };
  for (const auto& event : dynamics.updates) {
    const Times& dates = event->dates().times();
    const size_t n_before = all.size();
    std::for_each(dates.begin(), dates.end(), add);
    for (size_t k = 0; k < dates.size() && all.size() > n_before; ++k) {
      const double from = k == 0 ? times.front() : dates[k - 1];
      for (size_t piece = 1; piece < dynamics.n_pieces; ++piece) {
        add(from + (dates[k] - from) *
                       (static_cast<double>(piece) / static_cast<double>(dynamics.n_pieces)));
      }
    }
  }
  std::sort(all.begin(), all.end());
  all.erase(std::unique(all.begin(), all.end(),
                        [=](double a, double b) {
                          return b - a <= slack &&
                                 !std::binary_search(times.begin(), times.end(), b);
                        }),
            all.end());
  return all;
}

}  // namespace treebsde

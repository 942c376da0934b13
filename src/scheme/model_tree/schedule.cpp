#include "scheme/model_tree/schedule.h"

#include <numeric>

#include "event/absorbing.h"
#include "paths/jump_stepper.h"

namespace treebsde::model_tree {
namespace {

// An update with more dates than this changes too little on each to be worth a node.
constexpr size_t kMostUpdateNodes = 16;
// What a grid is taken to have before it is known.
constexpr size_t kLeastSteps = 16;

// Rough nanoseconds for one step of a path with n columns.
double crossing_work(const Boundary& boundary, double n) {
  if (!boundary.absorbs()) return n;
  return (dynamic_cast<const AbsorbingSurface*>(&boundary) != nullptr ? 120 : 25) + 12 * n;
}

Cost with_jumps(Cost cost, const Problem& problem, size_t n_steps) {
  const Jumps* jumps = problem.forward->jumps();
  if (jumps == nullptr) return cost;
  const bool has_slots = needs_jump_slots(problem.dynamics());
  const double each =
      60 + 3 * static_cast<double>(problem.n()) + (has_slots ? 60 + 2 * cost.direct_step : 0);
  const double n_jumps = problem.n_jumps();
  const double per_step = n_jumps / static_cast<double>(n_steps);
  // The control takes each step twice more, once with at least one jump.
  const double control = 0.5 * cost.sweep_step + 2 * cost.direct_step + (1 + 2 * per_step) * each;
  cost.sweep_step += control;
  cost.training_step += control;
  cost.direct_step += 6;
  cost.direct_path += 80 * static_cast<double>(jumps->sources.size()) + (0.5 + n_jumps) * each;
  return cost;
}

}  // namespace

Schedule read_schedule(const Problem& problem) {
  Schedule schedule;
  schedule.is_continuous =
      problem.terminal.traits().has_gradient || !problem.terminal.traits().reads_x;
  for (const auto& event : problem.events) {
    schedule.has_all_times = schedule.has_all_times || event->dates().is_all_times();
    schedule.is_continuous =
        schedule.is_continuous && (event->is_choice() || event->is_continuous());
  }
  for (const auto& event : problem.events) {
    const std::vector<double>& dates = event->dates().times();
    const std::vector<size_t> columns = event->moved_columns();
    // Exercise is likeliest just before or after a dividend.
    const bool invites_exercise =
        schedule.has_all_times && std::any_of(columns.begin(), columns.end(), [&](size_t j) {
          return problem.forward->is_price(j);
        });
    if (event->moves_state() && dates.size() > kMostUpdateNodes && !invites_exercise) {
      schedule.n_passing += dates.size();
    } else {
      schedule.nodes.insert(schedule.nodes.end(), dates.begin(), dates.end());
    }
  }
  return schedule;
}

Cost with_schedule(Cost cost, const Problem& problem, size_t n_steps) {
  const auto n = static_cast<double>(problem.n());
  const double crossing = std::accumulate(
      problem.boundaries.begin(), problem.boundaries.end(), 0.0,
      [=](double total, const auto& boundary) { return total + crossing_work(*boundary, n); });
  // Steps that are not exact are cut finer between the dates, on each of three grids.
  const double pieces =
      problem.forward->order() >= StepOrder::kExact && problem.boundaries.empty() ? 1 : 7;
  const double passing = static_cast<double>(read_schedule(problem).n_passing) * pieces *
                         (cost.direct_step + n + crossing);
  const double per_step = passing / static_cast<double>(std::max(n_steps, kLeastSteps));
  // With a boundary, the coarse grids need states and fits of their own.
  const bool is_parted = !problem.boundaries.empty() && problem.forward->has_closed_form();
  cost.sweep_step = (is_parted ? 1.8 : 1) * cost.sweep_step + 1.75 * crossing + per_step;
  cost.training_step += crossing + per_step / pieces;
  cost.direct_step += crossing;
  cost.direct_path += passing;
  return with_jumps(cost, problem, std::max(n_steps, kLeastSteps));
}

StepOrder path_order(const Dynamics& dynamics) {
  const StepOrder order = dynamics.process->order();
  // The bridge's chance is exact only where the noise is even, and a mirror only without drift.
  const auto is_close = [&](const auto& one) {
    return one->absorbs() && order == StepOrder::kClosedForm;
  };
  if (!std::all_of(dynamics.boundaries.begin(), dynamics.boundaries.end(), is_close))
    return StepOrder::kFirst;
  const bool is_plain = dynamics.updates.empty() && dynamics.boundaries.empty();
  return is_plain ? order : std::min(order, StepOrder::kExact);
}

}  // namespace treebsde::model_tree

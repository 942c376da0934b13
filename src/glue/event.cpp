#include "glue/event.h"

#include "event/exercise.h"
#include "glue/function.h"

namespace treebsde::glue {
namespace {

// An absent field stands for all times.
Dates read_dates(const Fields& fields, const char* name, const Problem& problem) {
  if (!fields.has(name)) return Dates::all_times();
  std::vector<double> times = fields.numbers(name, problem.start, problem.horizon);
  if (!std::is_sorted(times.begin(), times.end())) fields.refuse(name);
  return {std::move(times), problem.span()};
}

}  // namespace

Events read_events(const Fields& stored, const Problem& problem) {
  Events events;
  if (stored.has("obstacle")) {
    const Role role{"obstacle", stored.get("forward"), problem.m(), problem.m()};
    events.push_back(std::make_shared<Exercise>(read_dates(stored, "exercise_times", problem),
                                                read_function(stored, role)));
  } else if (stored.has("exercise_times")) {
    stored.refuse("exercise_times");
  }
  return events;
}

}  // namespace treebsde::glue

// An update may put the state beyond an absorbing boundary, and a boundary may jump past the state.
// The next step would find that, but it belongs to the date.
#pragma once

#include "event/boundary.h"
#include "event/events.h"

namespace treebsde {

// `events` after a stop at the start, if x0 (1 x n) is on or past a boundary.
Events with_stop_at_start(const Events& events, const Boundaries& boundaries, double start,
                          ConstView x0, size_t m, double span);

// `events` with a stop after each update, on the dates when anything but updates follows it, and
// with a last one on each break if a boundary moves. Each pays m values.
Events with_stops_outside(const Events& events, const Boundaries& boundaries, const Dates& breaks,
                          size_t m, double span);

}  // namespace treebsde

// An update may put the state beyond an absorbing boundary. The next step would find that, but the
// rest of the date's events must not happen first.
#pragma once

#include "event/boundary.h"
#include "event/events.h"

namespace treebsde {

// `events` with a stop after each update, on the dates when anything but updates follows it. Each
// pays m values.
Events with_stops_outside(const Events& events, const Boundaries& boundaries, size_t m,
                          double span);

}  // namespace treebsde

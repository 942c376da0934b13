// Reads the events and the boundaries of a problem.
#pragma once

#include "glue/fields.h"
#include "scheme/problem.h"

namespace treebsde::glue {

// The layers that the events give the value; see event/layers.h.
size_t count_layers(const Fields& stored);

// `problem` has its span, its process and its dimensions already.
Events read_events(const Fields& stored, const Problem& problem);
Boundaries read_boundaries(const Fields& stored, const Problem& problem);

}  // namespace treebsde::glue

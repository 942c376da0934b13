// Reads the events of a problem.
#pragma once

#include "event/event.h"
#include "glue/fields.h"
#include "scheme/problem.h"

namespace treebsde::glue {

// `problem` has its span and its dimensions.
Events read_events(const Fields& stored, const Problem& problem);

}  // namespace treebsde::glue

// Reads the guide that a stored process carries.
#pragma once

#include "glue/fields.h"
#include "scheme/problem.h"

namespace treebsde::glue {

// `posed` is the process of `sde` without its guide.
std::shared_ptr<const Process> read_guided(const Fields& sde, std::shared_ptr<const Process> posed,
                                           const Dates& breaks);

}  // namespace treebsde::glue

// Reads the jumps of a forward process.
#pragma once

#include <memory>

#include "glue/fields.h"
#include "process/process.h"

namespace treebsde::glue {

// `own` with the jumps that the stored process has, if any of them can happen.
std::shared_ptr<const Process> read_jumps(const Fields& sde, std::shared_ptr<const Process> own);

}  // namespace treebsde::glue

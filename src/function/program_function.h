// A program as a Function.
#pragma once

#include "function/program.h"

namespace treebsde::program {

// `program` is simplified. A block with a result that is not finite is handed to `fallback`, if
// there is one, which may throw or give the values.
Function make_program_function(Program program, Traits traits, Function fallback);

}  // namespace treebsde::program

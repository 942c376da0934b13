// A user's R function as a part of a problem. The R half is in R/callback.R.
#pragma once

#include "glue/function.h"

namespace treebsde::glue {

// Must be called on the main thread, where the last copy of the result must also be destroyed.
Function callback_function(SEXP function, const Role& role);

// Copies x, y or z (0, 1 or 2) of a running call into its buffer. False once the call is over.
bool fill_argument(SEXP handle, int which);

}  // namespace treebsde::glue

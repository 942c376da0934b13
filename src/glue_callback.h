// A user's R function as a part of a problem. The R half is in R/callback.R.
#pragma once

#include "glue.h"

namespace treebsde::glue {

// `sde` is the R object of the forward process and m the dimension of Y. Both functions must be
// called on the main thread, where the last copy of their result must also be destroyed.
Driver driver_callback(SEXP function, SEXP sde, size_t m);

// `role` is the name of the argument that took the function; `width` counts its values for a path.
StateFunction state_callback(SEXP function, const char* role, SEXP sde, size_t m, size_t width);

}  // namespace treebsde::glue

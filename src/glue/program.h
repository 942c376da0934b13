// Reads the program that translate_function() in R made of a user's function.
#pragma once

#include "glue/function.h"

namespace treebsde::glue {

// `fallback` gets the blocks whose results are not finite. It may be empty.
Function read_program(SEXP program, Function fallback);

// The program that a function carries, or else a callback.
Function read_typed_function(SEXP function, const Role& role);

}  // namespace treebsde::glue

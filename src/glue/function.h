// Reads a building block or an R function as a Function.
#pragma once

#include "function/function.h"
#include "glue/fields.h"

namespace treebsde::glue {

// The place that a function has in a problem.
struct Role {
  const char* name;  // of the argument that took the function
  SEXP sde;          // the R object of the forward process
  size_t m;          // the dimension of Y
  size_t width;      // the count of its values for a path
};

// Reads the field of `owner` that the role names. The result must be destroyed on the main thread.
Function read_function(const Fields& owner, const Role& role);

// From the "native" attribute of a building block.
Function read_native_driver(SEXP native, size_t d);
Function read_native_payoff(SEXP native, size_t n);

}  // namespace treebsde::glue

// The readers that read_problem() is made of.
#pragma once

#include <memory>

#include "glue.h"
#include "model/payoffs.h"

namespace treebsde::glue {

struct Dimensions {
  size_t n;
  size_t d;
  size_t m;
};

// From an R object of class "fbsde_sde".
std::shared_ptr<const ForwardProcess> read_forward(SEXP sde);

// From the "native" attribute of a building block.
Driver read_native_driver(SEXP native, Dimensions dims);
Payoff read_native_payoff(SEXP native, size_t n);

// A driver's values on blocks that came from R, after checking that their shapes agree.
Rcpp::NumericMatrix evaluate_driver(const Driver& driver, Dimensions dims, double t, ConstView x,
                                    ConstView y, ConstView z);

}  // namespace treebsde::glue

#pragma once

#include "glue/convert.h"
#include "scheme/problem.h"

namespace treebsde::glue {

// From an R object of class "fbsde_sde".
std::shared_ptr<const Process> read_process(SEXP sde, const Dates& breaks = {});

// From an R object of class "fbsde_problem".
Problem read_problem(const Rcpp::List& problem);

}  // namespace treebsde::glue

#pragma once

#include "glue/convert.h"
#include "glue/function.h"
#include "scheme/problem.h"

namespace treebsde::glue {

// From an R object of class "fbsde_sde", which may have a problem's memory.
std::shared_ptr<const Process> read_process(SEXP sde);
// From one that has none, with coefficients that take their later value on a break.
std::shared_ptr<const Process> read_process(SEXP sde, const Dates& breaks);

// Reads a field of `owner` as a function of the whole state. A building block sees the memory only
// if it picks its columns.
Function read_state_function(const Fields& owner, const char* field, const Role& role);

// From an R object of class "fbsde_problem", or from a result of hold_problem().
Problem read_problem(const Rcpp::List& problem);

// Reads a problem once, for many calls in this process.
Rcpp::List hold_problem(const Rcpp::List& problem);

}  // namespace treebsde::glue

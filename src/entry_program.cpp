// The program of a translated function, evaluated for R with no callback behind it.
#include "glue/program.h"

using namespace treebsde;

namespace {

// A vector, a matrix or an array with paths along its first dimension, or NULL.
ConstView view_paths(SEXP values) {
  if (values == R_NilValue) return {};
  if (TYPEOF(values) != REALSXP || XLENGTH(values) == 0) {
    throw std::invalid_argument("The arguments of a program must be double.");
  }
  const auto rows = static_cast<size_t>(Rf_nrows(values));
  return {REAL(values), rows, static_cast<size_t>(XLENGTH(values)) / rows};
}

Arguments read_block(SEXP block) {
  const glue::Fields fields(block, "block");
  return {fields.number("t"), view_paths(fields.get("x")), view_paths(fields.get("y")),
          view_paths(fields.get(fields.has("e") ? "e" : "z")), view_paths(fields.get("u"))};
}

}  // namespace

// A matrix of `width` columns for each block, which is a list of t, x, and perhaps y, z and u, or a
// jump's e.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_program_values(SEXP program, const Rcpp::List& blocks, int width) {
  const Function function = glue::read_program(program, {});
  Rcpp::List results(blocks.size());
  for (R_xlen_t k = 0; k < blocks.size(); ++k) {
    const Arguments at = read_block(blocks[k]);
    Matrix out(at.x.rows, static_cast<size_t>(width));
    function(at, out);
    results[k] = glue::to_r(out);
  }
  return results;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_program_traits(SEXP program) {
  const Traits traits = glue::read_program(program, {}).traits();
  using Rcpp::Named;
  return Rcpp::List::create(Named("reads_t") = traits.reads_t, Named("reads_x") = traits.reads_x,
                            Named("reads_y") = traits.reads_y, Named("reads_z") = traits.reads_z,
                            Named("is_linear") = traits.is_linear,
                            Named("has_gradient") = traits.has_gradient,
                            Named("breaks") = traits.breaks);
}

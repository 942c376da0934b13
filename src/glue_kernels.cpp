// The random streams and the instruction-set switch, for tests and benchmarks.
#include "base/simd.h"
#include "glue.h"
#include "random/stream.h"

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_normals(double n, double seed, double block) {
  using treebsde::glue::read_seed;
  Rcpp::NumericVector out(Rcpp::no_init(static_cast<R_xlen_t>(n)));
  treebsde::Stream stream({read_seed(seed), treebsde::Purpose::kSimulation, read_seed(block)});
  stream.fill_normal(out.begin(), out.size());
  return out;
}

// Returns the level now in use: 0 is portable, 1 is AVX2 and 2 is AVX-512.
// [[Rcpp::export(rng = false)]]
int core_limit_simd(int highest) {
  treebsde::simd::limit_level(static_cast<treebsde::simd::Level>(highest));
  return static_cast<int>(treebsde::simd::level());
}

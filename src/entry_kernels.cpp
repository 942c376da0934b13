// The machine and the deadline; and the kernels on their own, for tests and benchmarks.
#ifdef __linux__
#include <sched.h>
#endif

#include <thread>

#include "base/simd.h"
#include "glue/convert.h"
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

// Draws normals as the solvers do: a stream for each block, into storage that is used again.
// Returns the last block.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_normal_blocks(int size, int n_blocks) {
  treebsde::Matrix draws(size, 1);
  for (std::uint64_t block = 0; block < static_cast<std::uint64_t>(n_blocks); ++block) {
    treebsde::Stream({1, treebsde::Purpose::kSimulation, block}).fill_normal(draws.data(), size);
  }
  return treebsde::glue::to_r(draws);
}

// parallel::detectCores() starts a shell, which takes longer than a small solve.
// [[Rcpp::export(rng = false)]]
int core_count_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return static_cast<int>(std::thread::hardware_concurrency());
}

// [[Rcpp::export(rng = false)]]
void core_set_deadline(double seconds) { treebsde::glue::set_deadline(seconds); }

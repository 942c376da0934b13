// Work for the benchmarks to time.
#include "glue.h"
#include "random/stream.h"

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

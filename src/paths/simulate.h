// Whole forward paths.
#pragma once

#include <cstdint>

#include "base/team.h"
#include "paths/paths.h"

namespace treebsde {

// An array of paths x times x coordinates, laid out as R lays it out.
struct PathArray {
  double* data;
  size_t n_paths;
  size_t n_times;

  void store(ConstView block, size_t first_path, size_t time) const;
};

// Paths that are simulated together.
size_t simulation_block_size(const Process& process);

// Fills the states and the increments.
void simulate(const Process& process, const Times& times, std::uint64_t seed, PathArray x,
              PathArray dw, Team& team);

}  // namespace treebsde

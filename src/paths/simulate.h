// Whole forward paths.
#pragma once

#include <cstdint>

#include "base/team.h"
#include "paths/jump_stepper.h"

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

// The true jumps of one block of simulated paths.
class SimulatedJumps {
 public:
  // Nothing is drawn for a process without jumps.
  SimulatedJumps(const Process& process, const Times& times, size_t n_paths, Stream& stream);

  // Sets how finely the jumps of a step are timed, and returns them, or null.
  const Arrivals* in_step(double dt, Dynamics& dynamics) const;

 private:
  double span_;
  Arrivals arrivals_;
};

// Fills the states and the increments.
void simulate(const Process& process, const Times& times, std::uint64_t seed, PathArray x,
              PathArray dw, Team& team);

}  // namespace treebsde

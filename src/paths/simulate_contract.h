// Whole paths of a contract, on which nobody exercises.
#pragma once

#include <vector>

#include "paths/simulate.h"

namespace treebsde {

struct ContractPaths {
  PathArray x;         // after each time's events; it stands still once a path has ended
  PathArray x_before;  // null unless an event moves the state
  PathArray dw;
  PathArray paid;     // since the time before
  double* ended;      // for each path, the time at which it ended; left alone if it did not
  int* left_in_step;  // set to 1 where a path met a boundary before the time at which it ends
};

// `times` holds every date of the events, and `is_kept` marks those that are stored.
void simulate_contract(const Dynamics& dynamics, const Events& events, const Times& times,
                       const std::vector<bool>& is_kept, std::uint64_t seed, ContractPaths out,
                       Team& team);

}  // namespace treebsde

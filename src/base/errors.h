// Exceptions that reach the user. call_core() in R maps each type to a condition class.
#pragma once

#include <stdexcept>

namespace treebsde {

// The paths or the solution stopped being finite.
struct Diverged : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// A user's function gave a state that the process cannot have.
struct OutOfRange : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// A stored object does not have the shape that its reader needs.
struct Damaged : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace treebsde

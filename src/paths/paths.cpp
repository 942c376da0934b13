#include "paths/paths.h"

#include <sstream>

#include "base/errors.h"
#include "base/simd.h"
#include "paths/bridge_paths.h"
#include "paths/stored_paths.h"

namespace treebsde {

std::unique_ptr<Paths> make_paths(const Dynamics& dynamics, const Times& times) {
  if (dynamics.has_closed_form()) {
    return std::make_unique<BridgePaths>(dynamics, times);
  }
  return std::make_unique<StoredPaths>(dynamics, times);
}

void check_states(double t, ConstView x) {
  if (simd::all_finite(x.data, x.size())) return;
  std::ostringstream message;
  message << "The forward paths blew up by t = " << t
          << ". Check the drift and diffusion of `forward`, or raise `n_steps`.";
  throw Diverged(message.str());
}

}  // namespace treebsde

#include "event/boundary.h"

#include <cmath>

namespace treebsde {

std::vector<Face> box_faces(const Process& process, const std::vector<double>& lower,
                            const std::vector<double>& upper) {
  std::vector<Face> faces;
  for (size_t j = 0; j < process.dim(); ++j) {
    const bool is_log = process.is_price(j) && process.x0()[j] > 0;
    if (lower[j] > (is_log ? 0 : -HUGE_VAL)) faces.push_back({j, lower[j], 1, is_log});
    if (upper[j] < HUGE_VAL) faces.push_back({j, upper[j], -1, is_log});
  }
  return faces;
}

}  // namespace treebsde

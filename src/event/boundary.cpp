#include "event/boundary.h"

#include <cmath>

namespace treebsde {

void Exits::go_on(double dt, ConstView dw) {
  for (size_t i = 0; i < time_after.size(); ++i) time_after(i, 0) += (1 - survival(i, 0)) * dt;
  for (size_t l = 0; l < noise_after.cols(); ++l) {
    for (size_t i = 0; i < dw.rows; ++i) noise_after(i, l) += (1 - survival(i, 0)) * dw(i, l);
  }
}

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

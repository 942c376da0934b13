#include "random/centred_noise.h"

#include <cmath>

#include "base/simd.h"

namespace treebsde {

void CentredNoise::map(View noise) {
  if (noise.rows == 1) return;
  const auto n = static_cast<double>(noise.rows);
  simd::run([=, scale = std::sqrt(n / (n - 1))] {
    for (size_t k = 0; k < noise.cols; ++k) {
      const double mean = simd::sum(noise.rows, [=](size_t i) { return noise(i, k); }) / n;
      simd::loop(noise.rows, [=](size_t i) { noise(i, k) = scale * (noise(i, k) - mean); });
    }
  });
}

}  // namespace treebsde

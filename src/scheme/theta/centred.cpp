#include "scheme/theta/centred.h"

#include <cmath>

#include "base/simd.h"

namespace treebsde::theta {

ConstView centre_noise(ConstView noise, Matrix& storage) {
  if (noise.rows == 1) return noise;
  const auto n = static_cast<double>(noise.rows);
  storage.resize(noise.rows, noise.cols);
  simd::run([=, centred = storage.view(), scale = std::sqrt(n / (n - 1))] {
    for (size_t k = 0; k < noise.cols; ++k) {
      const double mean = simd::sum(noise.rows, [=](size_t i) { return noise(i, k); }) / n;
      simd::loop(noise.rows, [=](size_t i) { centred(i, k) = scale * (noise(i, k) - mean); });
    }
  });
  return storage;
}

}  // namespace treebsde::theta

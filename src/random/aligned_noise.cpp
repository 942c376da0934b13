#include "random/aligned_noise.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "base/columns.h"

namespace treebsde {

AlignedNoise::AlignedNoise(Noise& plain, std::vector<double> direction) : MappedNoise(plain) {
  const double length =
      std::sqrt(std::inner_product(direction.begin(), direction.end(), direction.begin(), 0.0));
  if (!std::isnormal(length)) return;
  for (double& entry : direction) entry /= length;
  direction[0] += std::copysign(1.0, direction[0]);
  const double scale = 1 / std::sqrt(std::abs(direction[0]));
  for (double& entry : direction) entry *= scale;
  normal_ = std::move(direction);
}

void AlignedNoise::map(View noise) {
  if (normal_.empty()) return;
  overlaps_.assign(noise.rows, 1, 0);
  add_columns(noise, normal_, overlaps_.data());
  simd::run([=, normal = normal_.data(), overlap = overlaps_.data()] {
    for (size_t l = 0; l < noise.cols; ++l) {
      simd::loop(noise.rows,
                 [=, share = normal[l]](size_t i) { noise(i, l) -= share * overlap[i]; });
    }
  });
}

}  // namespace treebsde

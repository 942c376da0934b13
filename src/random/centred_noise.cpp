#include "random/centred_noise.h"

#include <cmath>

#include "base/simd.h"

namespace treebsde {
namespace {

void centre(View noise) {
  if (noise.rows == 1) return;
  const auto n = static_cast<double>(noise.rows);
  simd::run([=, scale = std::sqrt(n / (n - 1))] {
    for (size_t k = 0; k < noise.cols; ++k) {
      const double mean = simd::sum(noise.rows, [=](size_t i) { return noise(i, k); }) / n;
      simd::loop(noise.rows, [=](size_t i) { noise(i, k) = scale * (noise(i, k) - mean); });
    }
  });
}

}  // namespace

void CentredNoise::draw_path(const Times& times, std::vector<Matrix>& increments) {
  plain_->draw_path(times, increments);
  for (Matrix& increment : increments) centre(increment);
}

void CentredNoise::draw_end(const Times& times, View w) {
  plain_->draw_end(times, w);
  centre(w);
}

void CentredNoise::draw_bridge(const Times& times, size_t step, View surprise) {
  plain_->draw_bridge(times, step, surprise);
  centre(surprise);
}

}  // namespace treebsde

#include "random/wide_tails.h"

#include <cmath>

#include "base/fast_math.h"
#include "base/simd.h"

namespace treebsde {
namespace {

constexpr size_t kMaxNoiseDim = 10;

constexpr double kMostStretch = 1.7;
constexpr double kMostWeight = 2;

}  // namespace

void WideTailNoise::stretch(double duration, View ends) {
  weights_.assign(ends.rows, 1);
  if (ends.cols > kMaxNoiseDim) return;
  double* weight = weights_.data();
  const auto d = static_cast<double>(ends.cols);
  const double factor = std::min(kMostStretch, std::pow(kMostWeight, 1 / d));
  std::fill_n(weight, ends.rows, d * std::log(factor));
  simd::run([=, rate = 0.5 * (factor * factor - 1) / duration] {
    for (size_t l = 0; l < ends.cols; ++l) {
      simd::loop(ends.rows, [=](size_t i) {
        weight[i] -= rate * ends(i, l) * ends(i, l);
        ends(i, l) *= factor;
      });
    }
    simd::loop(ends.rows, [=](size_t i) { weight[i] = fast::exp(weight[i]); });
  });
}

void WideTailNoise::draw_end(const Times& times, View w) {
  plain_->draw_end(times, w);
  stretch(times.back() - times.front(), w);
}

// The paths become bridges to their new ends.
void WideTailNoise::draw_path(const Times& times, std::vector<Matrix>& increments) {
  plain_->draw_path(times, increments);
  Matrix ends;
  ends.assign(increments[0].rows(), increments[0].cols(), 0);
  for (const Matrix& increment : increments) {
    simd::for_each(ends.size(),
                   [w = ends.data(), dw = increment.data()](size_t i) { w[i] += dw[i]; });
  }
  const double duration = times.back() - times.front();
  Matrix moved(ends);
  stretch(duration, moved);
  for (size_t step = 0; step < increments.size(); ++step) {
    simd::for_each(
        ends.size(),
        [share = (times[step + 1] - times[step]) / duration, from = ends.data(), to = moved.data(),
         dw = increments[step].data()](size_t i) { dw[i] += share * (to[i] - from[i]); });
  }
}

}  // namespace treebsde

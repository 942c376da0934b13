#include "random/wide_tails.h"

#include <cmath>

#include "base/fast_math.h"
#include "base/simd.h"

namespace treebsde {
namespace {

constexpr size_t kMaxNoiseDim = 10;

// With these, an end 4.5 standard deviations out is met 20 to 100 times as often.
constexpr size_t kRowsPerWideRow = 4;
constexpr double kStretch = 1.7;

}  // namespace

void WideTailNoise::stretch(double duration, View ends) {
  weights_.assign(ends.rows, 1);
  if (ends.cols > kMaxNoiseDim) return;
  double* weight = weights_.data();
  const size_t n_wide = ends.rows / kRowsPerWideRow;
  const double share = static_cast<double>(n_wide) / static_cast<double>(ends.rows);
  const double peak = share / std::pow(kStretch, static_cast<double>(ends.cols));
  const double rate = 0.5 * (1 - 1 / (kStretch * kStretch)) / duration;
  std::fill_n(weight, ends.rows, 0.0);
  simd::run([=] {
    for (size_t l = 0; l < ends.cols; ++l) {
      simd::loop(n_wide, [=](size_t i) { ends(i, l) *= kStretch; });
      simd::loop(ends.rows, [=](size_t i) { weight[i] += rate * ends(i, l) * ends(i, l); });
    }
    simd::loop(ends.rows,
               [=](size_t i) { weight[i] = 1 / (1 - share + peak * fast::exp(weight[i])); });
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

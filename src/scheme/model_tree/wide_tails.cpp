#include "scheme/model_tree/wide_tails.h"

#include <cmath>

#include "base/fast_math.h"
#include "base/simd.h"

namespace treebsde::model_tree {
namespace {

constexpr size_t kMaxNoiseDim = 10;

// With these, an end 4.5 standard deviations out is met 20 to 100 times as often.
constexpr size_t kRowsPerWideRow = 4;
constexpr double kStretch = 1.7;

void stretch(double duration, View ends, double* weight) {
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

}  // namespace

BackwardPaths::MoveEnds widen_tails(double duration, size_t d, size_t n_paths,
                                    std::vector<double>& weights) {
  weights.assign(n_paths, 1);
  if (d > kMaxNoiseDim || duration == 0) return {};
  return [duration, weight = weights.data()](View ends) { stretch(duration, ends, weight); };
}

}  // namespace treebsde::model_tree

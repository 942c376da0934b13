#include "process/nonnegative.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace treebsde {
namespace {

double third_moment(const CutNormal& draw) {
  std::array<double, 7> m{draw.moments[0], draw.moments[1]};
  for (size_t k = 2; k < m.size(); ++k) {
    m[k] = static_cast<double>(k - 1) * m[k - 2] - draw.cut * m[k - 1];
  }
  const double a = draw.linear;
  const double c = draw.square;
  return a * a * (a * m[3] + 3 * c * m[4]) + c * c * (3 * a * m[5] + c * m[6]);
}

// Far from zero the draw is a squared normal less this many of its units, which gives the skew.
double far_offset(double degrees) { return std::sqrt((1 - degrees) / 3); }

// A lower cut leaves more of the variance to the square, and so gives more skew. The linear part
// keeps a little, as room for the error of reading between the table's nodes.
double matching_cut(double degrees, double ratio) {
  constexpr double kLeastLinearShare = 0.02;
  // The mean, in the units of the chi-squared variable. No such variable has a ratio above 2 over
  // its degrees, where it is a gamma variable.
  const double mean = (2 + std::sqrt(std::max(4 - 2 * degrees * ratio, 0.0))) / ratio;
  const double cumulant =
      degrees * ratio < 2 ? (24 * mean - 16 * degrees) / (mean * mean * mean) : 2 * ratio * ratio;
  const double target = 1 + 3 * ratio + cumulant;
  double low = -2 / std::sqrt(ratio) - 1;
  double high = 8;
  for (int halving = 0; halving < 20; ++halving) {
    const CutNormal draw(0.5 * (low + high), ratio);
    const double linear_share = draw.linear * draw.moments[1];
    const bool is_low = linear_share < kLeastLinearShare * std::min(ratio, 1.0) ||
                        (draw.square > 0 && third_moment(draw) > target);
    (is_low ? low : high) = draw.cut;
  }
  return low;
}

}  // namespace

CutTable::CutTable(double degrees) {
  constexpr double kFarRatio = 1e-3;
  const auto count = static_cast<size_t>((std::log(kMostRatio) - kLogLeast) * kPerLog) + 2;
  for (size_t node = 0; node < count; ++node) {
    const double ratio = std::exp(kLogLeast + static_cast<double>(node) / kPerLog);
    offsets_.push_back(ratio < kFarRatio ? far_offset(degrees) + 0.5 * std::sqrt(ratio)
                                         : matching_cut(degrees, ratio) + 2 / std::sqrt(ratio));
  }
}

}  // namespace treebsde

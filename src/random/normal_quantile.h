// Between normal and uniform numbers. Normals are made in single precision and without branches, so
// that loops vectorise.
#pragma once

#include <cmath>
#include <cstdint>

#include "base/fast_math.h"

namespace treebsde {

inline double normal_below(double x) { return 0.5 * std::erfc(-x * std::sqrt(0.5)); }

// sqrt(-2 log u), for 0 < u <= 1.
inline float normal_radius(float u) {
  using fast::bit_cast;
  constexpr std::uint32_t kOne = 0x3f800000;
  constexpr std::uint32_t kRootHalf = 0x3f3504f3;
  const std::uint32_t biased = (bit_cast<std::uint32_t>(u) + (kOne - kRootHalf)) >> 23U;
  const auto mantissa = bit_cast<float>(bit_cast<std::uint32_t>(u) - (biased << 23U) + kOne);
  const float s = (1 - mantissa) / (1 + mantissa);
  const float s2 = s * s;
  const float square = static_cast<float>(127 - static_cast<std::int32_t>(biased)) * 1.38629436F +
                       s * (4 + s2 * (4.0F / 3 + s2 * (4.0F / 5 + s2 * (4.0F / 7))));
  auto inverse = bit_cast<float>(0x5f375a86 - (bit_cast<std::uint32_t>(square) >> 1U));
  for (int i = 0; i < 3; ++i) inverse *= 1.5F - 0.5F * square * inverse * inverse;
  return square * inverse;
}

// The normal quantile at p = (bits + 1/2) / 2^32, right to 1e-6. It is 2 p - 1 times a smooth
// function of r = sqrt(-2 log(4 p (1 - p))), which two least-squares polynomials give.
inline float normal_quantile(std::uint32_t bits) {
  using fast::bit_cast;
  constexpr float kCentre[] = {-2.71359469e-11F, 2.37499994e-10F,  4.55321596e-09F,
                               -9.33681315e-08F, 3.40426573e-08F,  1.95381797e-05F,
                               -2.60387835e-04F, -1.11559518e-03F, 1.75702135e-01F,
                               2.03577263e+00F};  // in r^2 - 4.5, up to r = 3
  constexpr float kTail[] = {2.65246570e-06F,  -1.01250939e-05F, -2.31461967e-05F, 2.05240625e-04F,
                             -5.66060365e-04F, 1.11011060e-03F,  -2.23074325e-03F, 4.38948418e-03F,
                             1.00446797e+00F,  4.26460999e+00F};  // in r - 4.5
  const std::uint32_t is_upper = 0U - (bits >> 31U);
  const float tail =
      (static_cast<float>(static_cast<std::int32_t>(bits ^ is_upper)) + 0.5F) * 0x1p-31F;
  const float rest = 1 - tail;
  const float radius = normal_radius(tail * (1 + rest) * (1 - 0x1p-23F));
  float near = 0;
  float far = 0;
  _Pragma("GCC unroll 10") for (const float c : kCentre) near = near * (radius * radius - 4.5F) + c;
  _Pragma("GCC unroll 10") for (const float c : kTail) far = far * (radius - 4.5F) + c;
  const std::uint32_t is_far = 0U - static_cast<std::uint32_t>(radius > 3);
  const auto size = rest * bit_cast<float>((bit_cast<std::uint32_t>(far) & is_far) |
                                           (bit_cast<std::uint32_t>(near) & ~is_far));
  return bit_cast<float>(bit_cast<std::uint32_t>(size) ^ (~is_upper & 0x80000000U));
}

}  // namespace treebsde

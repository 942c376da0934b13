// exp, log and sqrt without branches or library calls, so that loops over them vectorise.
#pragma once

#include <cstdint>
#include <cstring>

namespace treebsde::fast {

template <class To, class From>
inline To bit_cast(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

// Selects by bits: compilers keep a branch for `?:` when one side might raise a floating flag.
// The mask is chosen as a double, since GCC cannot widen a flag to an integer with SSE2 alone.
inline double select(bool condition, double if_true, double if_false) {
  const auto all_ones = bit_cast<double>(~std::uint64_t{0});
  const auto mask = bit_cast<std::uint64_t>(condition ? all_ones : 0.0);
  return bit_cast<double>((bit_cast<std::uint64_t>(if_true) & mask) |
                          (bit_cast<std::uint64_t>(if_false) & ~mask));
}

// Both pass on a NaN in `a`.
inline double max(double a, double b) { return select(a < b, b, a); }
inline double min(double a, double b) { return select(a > b, b, a); }
inline double clamp(double a, double low, double high) { return min(max(a, low), high); }

namespace detail {

constexpr double kLog2 = 0.6931471805599453;

// exp(x) = 2^k exp(r), where exp(r) is its Taylor polynomial of the given degree.
template <int kDegree>
inline double exp(double x) {
  constexpr double kRounder = 0x1.8p52 + 1023;
  const double shifted = x * (1 / kLog2) + kRounder;
  const double k = shifted - kRounder;
  const double r = (x - k * 0x1.62e42fee00000p-1) - k * 0x1.a39ef35793c76p-33;
  double factorial = 1;
  _Pragma("GCC unroll 16") for (int n = 2; n <= kDegree; ++n) factorial *= n;
  double series = 1 / factorial;
  _Pragma("GCC unroll 16") for (int n = kDegree; n > 0; --n) {
    factorial /= n;
    series = series * r + 1 / factorial;
  }
  return series * bit_cast<double>(bit_cast<std::uint64_t>(shifted) << 52U);
}

}  // namespace detail

// Relative error below 1e-15. It overflows to infinity, and stays at exp(-708) below -708.
inline double exp(double x) { return detail::exp<12>(clamp(x, -708, 710)); }

// For weights that need not be exact: relative error below 1e-4, for x <= 0. It stays at
// exp(-100) below -100, so that products of weights are not subnormal, which is slow.
inline double rough_exp(double x) { return detail::exp<4>(max(x, -100)); }

// For positive normal x; error below 1e-13.
inline double log(double x) {
  constexpr std::uint64_t kOne = 0x3ff0000000000000;
  constexpr std::uint64_t kRootHalf = 0x3fe6a09e667f3bcd;
  const std::uint64_t biased = (bit_cast<std::uint64_t>(x) + (kOne - kRootHalf)) >> 52U;
  const double mantissa = bit_cast<double>(bit_cast<std::uint64_t>(x) - (biased << 52U) + kOne);
  const double exponent =
      bit_cast<double>(biased | bit_cast<std::uint64_t>(0x1p52)) - (0x1p52 + 1023);
  const double s = (mantissa - 1) / (mantissa + 1);
  double series = 2.0 / 15;
  _Pragma("GCC unroll 8") for (int n = 13; n > 0; n -= 2) series = series * (s * s) + 2.0 / n;
  return exponent * detail::kLog2 + s * series;
}

// For finite x >= 0. std::sqrt may set errno, which stops vectorisation.
inline double sqrt(double x) {
  auto inverse = bit_cast<double>(0x5fe6eb50c7b537a9 - (bit_cast<std::uint64_t>(x) >> 1U));
  _Pragma("GCC unroll 4") for (int i = 0; i < 4; ++i) inverse *= 1.5 - 0.5 * x * inverse * inverse;
  return x * inverse;
}

}  // namespace treebsde::fast

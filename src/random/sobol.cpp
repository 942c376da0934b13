#include "random/sobol.h"

#include <sobol.h>

#include <algorithm>

#include "base/simd.h"
#include "random/normal_quantile.h"

namespace treebsde {

void fill_sobol_normal(std::size_t coordinate, std::uint64_t scramble, std::uint32_t first,
                       std::size_t n, double sd, double* out) {
  constexpr std::size_t kRun = 256;
  simd::run([=, directions = SPACEFILLR_SOBOL_DIRECTIONS[coordinate]] {
    // The hash is only nearly uniform, so a digital shift follows it.
    const auto seed = static_cast<std::uint32_t>(scramble);
    const auto shift = static_cast<std::uint32_t>(scramble >> 32U);
    // A point is the exclusive or of the directions that its index has bits for.
    alignas(64) std::uint32_t low[kRun] = {};
    const std::size_t n_low = std::min(first % kRun + n, kRun);
    for (std::size_t bit = 0, size = 1; size < n_low; ++bit, size *= 2) {
      simd::loop(size, [&](std::size_t i) { low[size + i] = low[i] ^ directions[bit]; });
    }
    for (std::size_t done = 0; done < n;) {
      const std::size_t offset = (first + done) % kRun;
      const std::size_t count = std::min(n - done, kRun - offset);
      std::uint32_t high = 0;
      for (std::size_t rest = (first + done) / kRun, bit = 8; rest > 0; rest /= 2, ++bit) {
        if (rest % 2 == 1) high ^= directions[bit];
      }
      // Apart, since the scramble vectorises only with AVX2 and would hold the quantile back.
      alignas(64) std::uint32_t bits[kRun];
      simd::loop(count, [&](std::size_t i) {
        bits[i] = spacefillr::owen_scramble_fast_u32(high ^ low[offset + i], seed) ^ shift;
      });
      alignas(64) float normals[kRun];
      simd::loop(count, [&](std::size_t i) { normals[i] = normal_quantile(bits[i]); });
      simd::loop(count, [&](std::size_t i) { out[done + i] = sd * normals[i]; });
      done += count;
    }
  });
}

}  // namespace treebsde

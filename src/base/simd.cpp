#include "base/simd.h"

#include <algorithm>
#include <atomic>

// Makevars undoes these flags wherever it can.
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || __FINITE_MATH_ONLY__
#error "treebsde needs IEEE arithmetic. Remove -ffast-math, -Ofast and the like from ~/.R/Makevars."
#endif

namespace treebsde::simd {
namespace {

Level best_level() {
#ifdef TREEBSDE_X86
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return Level::kPortable;
  const bool has_avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                          __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
  return has_avx512 ? Level::kAvx512 : Level::kAvx2;
#else
  return Level::kPortable;
#endif
}

std::atomic<Level> current_level{best_level()};

}  // namespace

Level level() { return current_level.load(std::memory_order_relaxed); }

void limit_level(Level highest) { current_level = std::min(highest, best_level()); }

}  // namespace treebsde::simd

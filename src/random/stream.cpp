#include "random/stream.h"

#include <algorithm>

#include "base/fast_math.h"
#include "base/simd.h"
#include "random/normal_quantile.h"

namespace treebsde {
namespace {

using fast::bit_cast;
using std::int32_t;
using std::size_t;
using std::uint32_t;
using std::uint64_t;

inline uint64_t rotate(uint64_t x, unsigned bits) { return (x << bits) | (x >> (64 - bits)); }

template <class State>
inline uint64_t next_bits(State& s, size_t lane) {
  const uint64_t result = rotate(s[0][lane] + s[3][lane], 23) + s[0][lane];
  const uint64_t shifted = s[1][lane] << 17U;
  s[2][lane] ^= s[0][lane];
  s[3][lane] ^= s[1][lane];
  s[1][lane] ^= s[2][lane];
  s[0][lane] ^= s[3][lane];
  s[2][lane] ^= shifted;
  s[3][lane] = rotate(s[3][lane], 45);
  return result;
}

// sqrt(-2 log u), for a uniform u made from 31 high and 8 low bits.
inline float radius(uint32_t high, uint32_t low) {
  const float u = static_cast<float>(static_cast<int32_t>(high)) * 0x1p-31F +
                  (static_cast<float>(static_cast<int32_t>(low)) + 0.5F) * 0x1p-39F;
  return normal_radius(u);
}

// The angle is uniform on a half circle, and the radius takes a random sign.
inline void box_muller(uint32_t high, uint32_t low, float& first, float& second) {
  const auto r = bit_cast<float>(bit_cast<uint32_t>(radius(high >> 1U, low & 0xffU)) ^ high << 31U);
  const auto position = static_cast<float>(static_cast<int32_t>(low >> 8U) - (1 << 23));
  const float half = (position + 0.5F) * (1.57079633F * 0x1p-24F);
  const float h2 = half * half;
  const float sine =
      half * (1 + h2 * (-1.6666654611e-1F + h2 * (8.3321608736e-3F - h2 * 1.9515295891e-4F)));
  const float cosine =
      1 + h2 * (-0.5F + h2 * (4.166664568e-2F + h2 * (-1.388731625e-3F + h2 * 2.443315712e-5F)));
  first = r * (2 * sine * cosine);
  second = r * (1 - 2 * sine * sine);
}

}  // namespace

Stream::Stream(StreamKey key) {
  // Two hashes of the key, so that a collision of streams needs 128 bits to agree.
  const uint64_t job = mix_bits(mix_bits(key.seed) ^ static_cast<uint64_t>(key.purpose));
  const uint64_t first = hash_key(key);
  const uint64_t second = mix_bits(mix_bits(key.block) + job);
  uint64_t counter = 0;
  for (auto& word : state_) {
    for (uint64_t& lane : word) lane = mix_bits(mix_bits(first + counter++) ^ second);
  }
}

void Stream::fill_normal(double* out, size_t n, double sd) {
  constexpr size_t kBatch = 2 * kLanes;
  constexpr size_t kMaxBatches = 8;
  State* saved = &state_;
  simd::run([=] {
    State state = *saved;
    alignas(64) uint64_t bits[kMaxBatches * kLanes];
    alignas(64) float normals[kMaxBatches * kBatch];
    for (size_t done = 0; done < n; done += kMaxBatches * kBatch) {
      const size_t count = std::min(n - done, kMaxBatches * kBatch);
      const size_t n_pairs = (count + kBatch - 1) / kBatch * kLanes;
      for (size_t start = 0; start < n_pairs; start += kLanes) {
        simd::loop(kLanes, [&](size_t lane) { bits[start + lane] = next_bits(state, lane); });
      }
      simd::loop(n_pairs, [&](size_t i) {
        box_muller(static_cast<uint32_t>(bits[i] >> 32U), static_cast<uint32_t>(bits[i]),
                   normals[i], normals[n_pairs + i]);
      });
      simd::loop(count, [&](size_t i) { out[done + i] = sd * normals[i]; });
    }
    *saved = state;
  });
}

size_t Stream::below(size_t bound) { return next_bits(state_, 0) % bound; }

}  // namespace treebsde

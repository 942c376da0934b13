// Random numbers that depend on a seed and a block's name alone, whichever thread draws them.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace treebsde {

// Keeps apart the streams that one seed gives to different jobs.
enum class Purpose : std::uint64_t {
  kSimulation,
  kFolds,
  kTheta,
  kPicard,
  kTraining,
  kEvaluation,
  kBranching,
  kProbing,
  kScrambling,
};

struct StreamKey {
  std::uint64_t seed;
  Purpose purpose;
  std::uint64_t block;
};

// One output of SplitMix64.
inline std::uint64_t mix_bits(std::uint64_t x) {
  x += 0x9e3779b97f4a7c15;
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111eb;
  return x ^ (x >> 31U);
}

inline std::uint64_t hash_key(StreamKey key) {
  return mix_bits(mix_bits(mix_bits(key.seed) ^ static_cast<std::uint64_t>(key.purpose)) ^
                  key.block);
}

// Sixteen xoshiro256++ generators side by side, so that they advance in vector registers.
class Stream {
 public:
  explicit Stream(StreamKey key);

  // Independent normals with mean 0, by Box-Muller in single precision: each is right to 1e-6,
  // and the tails reach 7.4 standard deviations. Draws are made 32 at a time and the rest of the
  // last 32 is dropped, so ask for many at once.
  void fill_normal(double* out, std::size_t n, double sd = 1);

  // Uniform on 0, ..., bound - 1.
  std::size_t below(std::size_t bound);

 private:
  static constexpr std::size_t kLanes = 16;
  using State = std::array<std::array<std::uint64_t, kLanes>, 4>;

  State state_{};
};

}  // namespace treebsde

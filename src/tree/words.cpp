#include "tree/words.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/simd.h"

#ifdef TREEBSDE_X86
#include <immintrin.h>
#endif

namespace treebsde::cart {
namespace {

using std::size_t;
using std::uint32_t;

// How far a partition has come. The vector loops leave the last few words to the portable one.
struct Cursor {
  const Word* next;
  Word* stay;
  Word* leave;
};

template <bool kKeepsLeavers>
void partition_portable(Cursor at, const Word* end, Word mask, const uint32_t* staying) {
  for (; at.next < end; ++at.next) {
    const Word word = *at.next;
    const uint32_t stays = (staying[(word & mask) >> 5] >> (word & 31)) & 1;
    *at.stay = word;
    at.stay += stays;
    if constexpr (kKeepsLeavers) {
      *at.leave = word;
      at.leave += 1 - stays;
    }
  }
}

float scan_portable(const Scan& scan, const Word* words) {
  std::int32_t sum = 0;
  float peak = 0;
  for (size_t k = 0; k < scan.length; ++k) {
    sum += rounded_response(words[k], scan.label_bits);
    peak = std::max(peak, std::abs(scan.weight[k] * static_cast<float>(sum) - scan.offset[k]));
  }
  return peak;
}

#ifdef TREEBSDE_X86

// For each set of eight lanes, its members in order, one a byte.
constexpr std::array<std::uint64_t, 256> list_lanes() {
  std::array<std::uint64_t, 256> lists{};
  for (size_t set = 0; set < 256; ++set) {
    for (size_t lane = 8; lane-- > 0;) {
      if ((set >> lane) & 1) lists[set] = (lists[set] << 8) | lane;
    }
  }
  return lists;
}

constexpr std::array<std::uint64_t, 256> kLaneLists = list_lanes();

TREEBSDE_AVX2 inline __m256i load_avx2(const Word* from) {
  return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from));
}

TREEBSDE_AVX2 inline Word* append_avx2(Word* to, __m256i words, unsigned lanes) {
  const __m256i list = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(kLaneLists[lanes]));
  _mm256_storeu_si256(reinterpret_cast<__m256i*>(to), _mm256_permutevar8x32_epi32(words, list));
  return to + __builtin_popcount(lanes);
}

template <bool kKeepsLeavers>
TREEBSDE_AVX2 Cursor partition_avx2(Cursor at, const Word* end, Word mask,
                                    const uint32_t* staying) {
  for (; end - at.next >= 8; at.next += 8) {
    const __m256i words = load_avx2(at.next);
    const __m256i cell = _mm256_srli_epi32(_mm256_and_si256(words, _mm256_set1_epi32(mask)), 5);
    const __m256i bits = _mm256_i32gather_epi32(reinterpret_cast<const int*>(staying), cell, 4);
    const __m256i to_sign = _mm256_andnot_si256(words, _mm256_set1_epi32(31));
    const unsigned stays =
        _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_sllv_epi32(bits, to_sign)));
    at.stay = append_avx2(at.stay, words, stays);
    if constexpr (kKeepsLeavers) at.leave = append_avx2(at.leave, words, stays ^ 255);
  }
  return at;
}

TREEBSDE_AVX2 inline float largest_avx2(__m256 values) {
  __m128 half = _mm_max_ps(_mm256_castps256_ps128(values), _mm256_extractf128_ps(values, 1));
  half = _mm_max_ps(half, _mm_movehl_ps(half, half));
  return _mm_cvtss_f32(_mm_max_ss(half, _mm_movehdup_ps(half)));
}

TREEBSDE_AVX2 void scan_avx2(Scan scan, float* peaks) {
  const __m256i shift = _mm256_set1_epi32(scan.label_bits);
  for (size_t feature = 0; feature < scan.n_features; ++feature, scan.words += scan.n_rows) {
    __m256i carry = _mm256_setzero_si256();
    __m256 peak = _mm256_setzero_ps();
    for (size_t k = 0; k < scan.length; k += 8) {
      __m256i sums = _mm256_srav_epi32(load_avx2(scan.words + k), shift);
      sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 4));
      sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 8));
      const __m256i halves = _mm256_shuffle_epi32(sums, 255);
      sums = _mm256_add_epi32(sums, _mm256_permute2x128_si256(halves, halves, 8));
      const __m256 score =
          _mm256_fmsub_ps(_mm256_cvtepi32_ps(_mm256_add_epi32(sums, carry)),
                          _mm256_loadu_ps(scan.weight + k), _mm256_loadu_ps(scan.offset + k));
      carry = _mm256_add_epi32(carry, _mm256_permutevar8x32_epi32(sums, _mm256_set1_epi32(7)));
      peak = _mm256_max_ps(peak, _mm256_andnot_ps(_mm256_set1_ps(-0.0F), score));
    }
    peaks[feature] = largest_avx2(peak);
  }
}

// GCC 12 warns about the unmasked forms of many AVX-512 intrinsics. This mask costs nothing.
constexpr __mmask16 kAll = 0xFFFF;

TREEBSDE_AVX512 inline __m512i look_up_avx512(const uint32_t* table, __m512i index) {
  return _mm512_mask_i32gather_epi32(_mm512_setzero_si512(), kAll, index, table, 4);
}

TREEBSDE_AVX512 size_t translate_avx512(const Word* words, size_t count, Word mask,
                                        const Word* table, Word* out) {
  size_t i = 0;
  for (; i + 16 <= count; i += 16) {
    const __m512i labels = _mm512_and_si512(_mm512_loadu_si512(words + i), _mm512_set1_epi32(mask));
    _mm512_storeu_si512(out + i, look_up_avx512(table, labels));
  }
  return i;
}

template <bool kKeepsLeavers, bool kHasShortLabels>
TREEBSDE_AVX512 Cursor partition_avx512(Cursor at, const Word* end, Word mask,
                                        const uint32_t* staying) {
  const __m512i low_cells = _mm512_loadu_si512(staying);
  const __m512i high_cells = _mm512_loadu_si512(staying + 16);
  for (; end - at.next >= 16; at.next += 16) {
    const __m512i words = _mm512_loadu_si512(at.next);
    const __m512i cell = _mm512_maskz_srli_epi32(kAll, words, 5);
    const __m512i bits =
        kHasShortLabels
            ? _mm512_permutex2var_epi32(low_cells, cell, high_cells)
            : look_up_avx512(staying, _mm512_and_si512(cell, _mm512_set1_epi32(mask >> 5)));
    const __mmask16 stays =
        _mm512_test_epi32_mask(_mm512_maskz_rorv_epi32(kAll, bits, words), _mm512_set1_epi32(1));
    const size_t n_staying = __builtin_popcountll(_cvtmask16_u32(stays));
    _mm512_storeu_si512(at.stay, _mm512_mask_compress_epi32(words, stays, words));
    at.stay += n_staying;
    if constexpr (kKeepsLeavers) {
      _mm512_storeu_si512(at.leave, _mm512_mask_compress_epi32(words, _knot_mask16(stays), words));
      at.leave += 16 - n_staying;
    }
  }
  return at;
}

// Turns sums over windows of kWidth positions into sums over twice as many.
template <int kWidth>
TREEBSDE_AVX512 inline __m512i widen_avx512(__m512i sums, __m512i& previous) {
  const __m512i earlier = _mm512_maskz_alignr_epi32(kAll, sums, previous, 16 - kWidth);
  previous = sums;
  return _mm512_add_epi32(sums, earlier);
}

TREEBSDE_AVX512 void scan_avx512(Scan scan, float* peaks) {
  constexpr int kLargerMagnitude = 11;
  const __m512i shift = _mm512_set1_epi32(scan.label_bits);
  for (size_t feature = 0; feature < scan.n_features; ++feature, scan.words += scan.n_rows) {
    __m512i sums = _mm512_setzero_si512();
    __m512i ones = sums, twos = sums, fours = sums, eights = sums;
    __m512 peak = _mm512_setzero_ps();
    for (size_t k = 0; k < scan.length; k += 16) {
      __m512i window = _mm512_maskz_srav_epi32(kAll, _mm512_loadu_si512(scan.words + k), shift);
      window = widen_avx512<2>(widen_avx512<1>(window, ones), twos);
      window = widen_avx512<8>(widen_avx512<4>(window, fours), eights);
      sums = _mm512_add_epi32(sums, window);
      const __m512 score =
          _mm512_fmsub_ps(_mm512_maskz_cvtepi32_ps(kAll, sums), _mm512_loadu_ps(scan.weight + k),
                          _mm512_loadu_ps(scan.offset + k));
      peak = _mm512_mask_range_ps(peak, kAll, peak, score, kLargerMagnitude);
    }
    peaks[feature] = largest_avx2(_mm256_max_ps(_mm512_maskz_extractf32x8_ps(255, peak, 0),
                                                _mm512_maskz_extractf32x8_ps(255, peak, 1)));
  }
}

#endif

template <bool kKeepsLeavers>
void partition(Cursor at, const Word* end, int label_bits, const uint32_t* staying) {
  const Word mask = label_mask(label_bits);
#ifdef TREEBSDE_X86
  if (simd::level() == simd::Level::kAvx2) {
    at = partition_avx2<kKeepsLeavers>(at, end, mask, staying);
  } else if (simd::level() == simd::Level::kAvx512) {
    at = label_bits == kShortLabelBits
             ? partition_avx512<kKeepsLeavers, true>(at, end, mask, staying)
             : partition_avx512<kKeepsLeavers, false>(at, end, mask, staying);
  }
#endif
  partition_portable<kKeepsLeavers>(at, end, mask, staying);
}

}  // namespace

void translate_words(const Word* words, size_t count, int label_bits, const Word* table,
                     Word* out) {
  const Word mask = label_mask(label_bits);
  size_t i = 0;
#ifdef TREEBSDE_X86
  if (simd::level() == simd::Level::kAvx512) i = translate_avx512(words, count, mask, table, out);
#endif
  for (; i < count; ++i) out[i] = table[words[i] & mask];
}

void partition_words(Word* words, size_t count, int label_bits, const uint32_t* staying,
                     Word* leaving) {
  const auto run = leaving != nullptr ? partition<true> : partition<false>;
  run({words, words, leaving}, words + count, label_bits, staying);
}

void scan_words(const Scan& scan, float* peaks) {
#ifdef TREEBSDE_X86
  if (simd::level() == simd::Level::kAvx512) return scan_avx512(scan, peaks);
  if (simd::level() == simd::Level::kAvx2) return scan_avx2(scan, peaks);
#endif
  for (size_t feature = 0; feature < scan.n_features; ++feature) {
    peaks[feature] = scan_portable(scan, scan.words + feature * scan.n_rows);
  }
}

}  // namespace treebsde::cart

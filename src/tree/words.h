// The loops that take most of a tree's time.
//
// A node holds one word for each feature and row: for each feature in turn, its rows in sorted
// order. A word has the row's label in its low bits and its rounded response, signed, in the rest,
// so that a scan reads nothing else.
#pragma once

#include <cstddef>
#include <cstdint>

namespace treebsde::cart {

using Word = std::uint32_t;

// The loops may read and write this many elements past the end of any array.
constexpr std::size_t kOverrun = 16;

// With labels this short, a set of labels fits in two vector registers.
constexpr int kShortLabelBits = 10;

inline Word label_mask(int label_bits) { return (Word{1} << label_bits) - 1; }

inline std::int32_t rounded_response(Word word, int label_bits) {
  return static_cast<std::int32_t>(word) >> label_bits;
}

// out[i] = table[the label of words[i]]. `out` may be `words`.
void translate_words(const Word* words, std::size_t count, int label_bits, const Word* table,
                     Word* out);

// Closes up, in order, the words whose label has its bit set in `staying`. The others go to
// `leaving`, unless that is null.
void partition_words(Word* words, std::size_t count, int label_bits, const std::uint32_t* staying,
                     Word* leaving);

struct Scan {
  const Word* words;
  std::size_t n_rows;
  std::size_t n_features;
  int label_bits;
  std::size_t length;   // of the next two, which are 0 for kOverrun elements more
  const float* weight;  // by position
  const float* offset;
};

// For each feature, the largest |weight[k] S[k] - offset[k]|, where S[k] is the sum of the rounded
// responses up to position k.
void scan_words(const Scan& scan, float* peaks);

}  // namespace treebsde::cart

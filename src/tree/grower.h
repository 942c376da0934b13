// Grows least-squares trees (Breiman, Friedman, Olshen and Stone 1984). One grower serves one
// thread, and keeps its storage from tree to tree.
//
// The large nodes of a large, wide sample are split through a histogram, and all others through
// their words. Both ways find the same split.
#pragma once

#include <array>
#include <limits>
#include <vector>

#include "tree/splitter.h"

namespace treebsde::cart {

// Fourth powers of responses beyond this could overflow.
constexpr double kLargestResponse = 1e70;

struct Limits {
  size_t min_leaf = 5;
  size_t max_depth = std::numeric_limits<size_t>::max();
};

// The rows whose fold is `held_out` take no part in growing. Without folds, all rows do.
struct Subset {
  const int* fold = nullptr;
  int held_out = 0;

  bool has(size_t row) const { return fold == nullptr || fold[row] != held_out; }
};

class Grower {
 public:
  // Writes the fitted values of the subset's rows to `fitted`, which may be null or `y` itself.
  // The tree is valid until the next call.
  const Tree& grow(const Predictors& predictors, const double* y, Limits limits, Subset subset = {},
                   double* fitted = nullptr);

 private:
  // A node that waits to be split.
  struct Bud {
    Sample sample;
    size_t node = 0;
    size_t depth = 0;
    Rounding rounding;
  };

  Bud plant(const double* y, Subset subset);
  void split_large_nodes();
  void deal_words();
  void split_by_words(Bud bud);
  void round_responses(Bud& bud, const Word* source);
  void partition(const Sample& sample, const Split& split, size_t n_buds);
  size_t branch(const Bud& parent, const Split& split);
  bool can_split(const Node& node, size_t depth) const;
  void write_fitted(const Sample& sample, const Word* words, const Node& leaf) const;
  Bud pop_bud();

  const Predictors* predictors_ = nullptr;
  Limits limits_;
  double* fitted_ = nullptr;
  Tree tree_;
  Splitter splitter_;
  Histogram histogram_;
  std::vector<Bud> buds_;

  std::vector<Word> rows_;  // the lists of buds that have no words yet
  std::vector<double> root_responses_;

  // A stack: the bud being split is on top, and its smaller child goes above it.
  std::vector<Word, CacheAligned<Word>> words_;
  std::vector<Word> by_label_;
  std::vector<std::uint32_t> staying_;
  std::array<double, size_t{1} << kShortLabelBits> short_responses_{};
  std::array<std::uint32_t, size_t{1} << kShortLabelBits> short_rows_{};
};

}  // namespace treebsde::cart

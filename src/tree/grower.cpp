#include "tree/grower.h"

#include <algorithm>
#include <cmath>

#include "base/simd.h"

namespace treebsde::cart {
namespace {

// Below these, a deviance is lost to underflow and a relative gain to rounding.
constexpr double kLeastDeviance = 1e-280;
constexpr double kLeastGain = 1e-20;

constexpr size_t kWordsPerCheckpoint = 1 << 14;

// Sums are taken about the first value, so that equal responses have no deviance at all.
Node describe(const double* y, size_t n) {
  double sum = 0;
  double squares = 0;
  simd::run([=, &sum, &squares, origin = y[0]] {
    sum = simd::sum(n, [=](size_t i) { return y[i] - origin; });
    squares = simd::sum(n, [=](size_t i) { return (y[i] - origin) * (y[i] - origin); });
  });
  Node node;
  const double shift = sum / static_cast<double>(n);
  node.mean = y[0] + shift;
  node.deviance = std::max(squares - sum * shift, 0.0);
  node.size = n;
  return node;
}

bool can_shorten_labels(const Sample& sample) {
  return sample.label_bits > kShortLabelBits && sample.size <= size_t{1} << kShortLabelBits;
}

// Halfway, unless the two are so close that halfway rounds down to the lower.
double threshold_between(double below, double above) {
  const double middle = below / 2 + above / 2;
  return middle > below ? middle : above;
}

}  // namespace

const Tree& Grower::grow(const Predictors& predictors, const double* y, Limits limits,
                         Subset subset, double* fitted) {
  predictors_ = &predictors;
  limits_ = limits;
  fitted_ = fitted;
  Bud root = plant(y, subset);
  if (!can_split(tree_[0], 0)) {
    write_fitted(root.sample, root.sample.words, tree_[0]);
    return tree_;
  }

  // Each level of the stack is at most half as large as the one below.
  const ConstView x = predictors.x();
  const int label_bits = root.sample.label_bits;
  words_.resize(std::max(words_.size(), 2 * x.size() + (label_bits + 2) * kOverrun));
  by_label_.resize(size_t{1} << label_bits);
  staying_.resize(by_label_.size() / 32);
  splitter_.prepare(predictors, limits.min_leaf);

  buds_.assign(1, root);
  if (predictors.has_bins()) split_large_nodes();
  if (predictors.has_bins() || root.sample.size < x.rows) {
    deal_words();
  } else {
    buds_[0].sample.words = words_.data();
    std::copy_n(predictors.order(0), x.rows, words_.data());
    if (x.cols > 1) round_responses(buds_[0], predictors.order(0));
  }
  while (!buds_.empty()) split_by_words(pop_bud());
  return tree_;
}

Grower::Bud Grower::plant(const double* y, Subset subset) {
  const size_t n_rows = predictors_->x().rows;
  rows_.resize(n_rows);
  root_responses_.resize(n_rows);
  size_t size = 0;
  for (size_t row = 0; row < n_rows; ++row) {
    rows_[size] = static_cast<Word>(row);
    root_responses_[size] = y[row];
    size += subset.has(row);
  }
  tree_.assign(1, describe(root_responses_.data(), size));
  return {{rows_.data(), size, std::max(bits_for(n_rows), kShortLabelBits), y}, 0, 0, {}};
}

// The histogram follows the larger child for as long as it can. Small buds are left waiting.
void Grower::split_large_nodes() {
  std::vector<Bud> small;
  size_t followed = std::numeric_limits<size_t>::max();
  while (!buds_.empty()) {
    const Bud bud = pop_bud();
    if (!predictors_->histogram_pays(bud.sample.size)) {
      small.push_back(bud);
      continue;
    }
    checkpoint();
    const Node node = tree_[bud.node];
    const Rounding& rounding = histogram_.rounding();
    if (bud.node != followed || rounding.is_coarse_for(node) || rounding.is_off_centre_for(node)) {
      histogram_.fill(*predictors_, bud.sample, node);
    }
    const size_t n_buds = branch(bud, splitter_.find(bud.sample, node, histogram_));
    if (n_buds == 0) continue;
    std::swap(buds_.back(), buds_[buds_.size() - n_buds]);
    const Sample& heir = buds_.back().sample;
    if (2 * heir.size < node.size || !predictors_->histogram_pays(heir.size)) continue;
    const bool is_left = heir.words == bud.sample.words;
    histogram_.remove(bud.sample.words + (is_left ? heir.size : 0), node.size - heir.size);
    followed = buds_.back().node;
  }
  buds_ = std::move(small);
}

// Gives every bud words in place of its list of rows, in one pass over each feature's order.
void Grower::deal_words() {
  if (buds_.empty()) return;
  const ConstView x = predictors_->x();
  constexpr Word kNoBud = ~Word{0};
  std::fill(by_label_.begin(), by_label_.end(), kNoBud);
  std::vector<Word*> ends;
  Word* top = words_.data();
  for (Bud& bud : buds_) {
    Sample& sample = bud.sample;
    for (size_t i = 0; i < sample.size; ++i) by_label_[sample.words[i]] = ends.size();
    ends.push_back(sample.words = top);
    top += sample.size * x.cols;
  }
  for (size_t feature = 0; feature < x.cols; ++feature) {
    checkpoint();
    std::for_each(predictors_->order(feature), predictors_->order(feature + 1), [&](Word row) {
      if (by_label_[row] != kNoBud) *ends[by_label_[row]]++ = row;
    });
  }
}

void Grower::split_by_words(Bud bud) {
  const size_t n_features = predictors_->x().cols;
  const Sample& sample = bud.sample;
  const Node& node = tree_[bud.node];
  if (sample.size * n_features >= kWordsPerCheckpoint || tree_.size() % 1024 == 1023) checkpoint();
  if (n_features > 1 && (can_shorten_labels(sample) || bud.rounding.is_coarse_for(node))) {
    round_responses(bud, sample.words);
  }
  const Split split = splitter_.find(sample, node, bud.rounding);
  const size_t n_buds = branch(bud, split);
  if (n_features > 1 && n_buds > 0) partition(sample, split, n_buds);
}

// Fills the bud's words from the labels in `source`, whose first feature it must hold already.
void Grower::round_responses(Bud& bud, const Word* source) {
  const Sample old = bud.sample;
  Sample& sample = bud.sample;
  const bool shortens = can_shorten_labels(old);
  if (shortens) {
    sample.label_bits = kShortLabelBits;
    sample.response = short_responses_.data();
    sample.row = short_rows_.data();
  }
  bud.rounding = Rounding(old, tree_[bud.node], sample.label_bits);
  for (Word i = 0; i < old.size; ++i) {
    const Word label = source[i] & label_mask(old.label_bits);
    const auto rounded = static_cast<Word>(bud.rounding(old.response[label]));
    by_label_[label] = rounded << sample.label_bits | (shortens ? i : label);
    if (!shortens) continue;
    short_responses_[i] = old.response[label];
    short_rows_[i] = label;
  }
  translate_words(source, old.size * predictors_->x().cols, old.label_bits, by_label_.data(),
                  sample.words);
}

// Moves the words of the newest buds together: the first in place, and the second above it.
void Grower::partition(const Sample& sample, const Split& split, size_t n_buds) {
  Sample& stayer = buds_[buds_.size() - n_buds].sample;
  const bool is_left_smaller = 2 * split.n_left < sample.size;
  const bool left_stays = stayer.words == split.order;

  // Marking the smaller side's labels is enough, since the bits of absent labels are never read.
  const Word mask = label_mask(sample.label_bits);
  std::fill_n(staying_.begin(), (mask >> 5) + 1, is_left_smaller == left_stays ? 0 : ~Word{0});
  const Word* middle = split.order + split.n_left;
  std::for_each(is_left_smaller ? split.order : middle,
                is_left_smaller ? middle : split.order + sample.size,
                [&](Word word) { staying_[(word & mask) >> 5] ^= Word{1} << (word & 31); });

  const size_t count = sample.size * predictors_->x().cols;
  stayer.words = sample.words;
  Word* leaving = nullptr;
  if (n_buds == 2) {
    leaving = sample.words + (count + kOverrun - 1) / kOverrun * kOverrun;
    buds_.back().sample.words = leaving;
  }
  partition_words(sample.words, count, sample.label_bits, staying_.data(), leaving);
}

// Makes the split, if it is one. Returns how many children became buds, the larger first. Their
// words are their parts of the split's order.
size_t Grower::branch(const Bud& parent, const Split& split) {
  const Sample& sample = parent.sample;
  Node& node = tree_[parent.node];
  if (split.gain <= kLeastGain * node.deviance) {
    write_fitted(sample, sample.words, node);
    return 0;
  }
  const double* x = predictors_->x().col(split.feature);
  const size_t left = tree_.size();
  node.feature = static_cast<int>(split.feature);
  node.left = static_cast<std::uint32_t>(left);
  node.gain = split.gain;
  node.threshold = threshold_between(x[sample.row_of(split.order[split.n_left - 1])],
                                     x[sample.row_of(split.order[split.n_left])]);
  tree_.push_back(describe(splitter_.responses(), split.n_left));
  tree_.push_back(describe(splitter_.responses() + split.n_left, sample.size - split.n_left));

  const size_t n_older = buds_.size();
  const size_t larger = 2 * split.n_left < sample.size ? 1 : 0;
  for (const size_t side : {larger, 1 - larger}) {
    const Node& child = tree_[left + side];
    Word* words = split.order + side * split.n_left;
    if (!can_split(child, parent.depth + 1)) {
      write_fitted(sample, words, child);
      continue;
    }
    Bud& bud = buds_.emplace_back(parent);
    bud.sample.words = words;
    bud.sample.size = child.size;
    bud.node = left + side;
    ++bud.depth;
  }
  return buds_.size() - n_older;
}

Grower::Bud Grower::pop_bud() {
  const Bud bud = buds_.back();
  buds_.pop_back();
  return bud;
}

bool Grower::can_split(const Node& node, size_t depth) const {
  return node.size / 2 >= limits_.min_leaf && depth < limits_.max_depth &&
         node.deviance > kLeastDeviance;
}

void Grower::write_fitted(const Sample& sample, const Word* words, const Node& leaf) const {
  if (fitted_ == nullptr) return;
  for (size_t i = 0; i < leaf.size; ++i) fitted_[sample.row_of(words[i])] = leaf.mean;
}

}  // namespace treebsde::cart

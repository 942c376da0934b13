#include "tree/grower.h"

#include <algorithm>
#include <cmath>

#include "base/simd.h"

namespace treebsde::cart {
namespace {

// Below these, a deviance is lost to underflow and a relative gain to rounding.
constexpr double kLeastDeviance = 1e-280;
constexpr double kLeastGain = 1e-20;

// Responses are rounded afresh once their variance has fallen by this factor.
constexpr double kVarianceDrop = 256;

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

double variance(const Node& node) { return node.deviance / static_cast<double>(node.size); }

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
  splitter_.prepare(predictors, limits.min_leaf);
  plant(y, subset);
  while (!buds_.empty()) {
    const Bud bud = buds_.back();
    buds_.pop_back();
    split(bud);
  }
  return tree_;
}

void Grower::plant(const double* y, Subset subset) {
  const ConstView x = predictors_->x();
  root_responses_.resize(x.rows);
  size_t size = 0;
  for (size_t row = 0; row < x.rows; ++row) {
    if (subset.has(row)) root_responses_[size++] = y[row];
  }
  tree_.assign(1, describe(root_responses_.data(), size));
  buds_.clear();
  if (!can_split(tree_[0], 0)) {
    for (size_t row = 0; fitted_ != nullptr && row < x.rows; ++row) {
      if (subset.has(row)) fitted_[row] = tree_[0].mean;
    }
    return;
  }

  // Each level of the stack is at most half as large as the one below.
  const int label_bits = std::max(bits_for(x.rows), kShortLabelBits);
  words_.resize(std::max(words_.size(), 2 * x.size() + (label_bits + 2) * kOverrun));
  word_of_label_.resize(size_t{1} << label_bits);
  staying_.resize(word_of_label_.size() / 32);

  Bud root{{words_.data(), size, label_bits, y}};
  const Word* source = predictors_->order();
  if (size < x.rows || x.cols == 1) {
    std::copy_if(source, source + x.size(), words_.data(),
                 [subset](Word row) { return subset.has(row); });
    source = words_.data();
  }
  if (x.cols > 1) round_responses(root, source);
  buds_.push_back(root);
}

// Fills the bud's words from the labels in `source`. Few enough rows get short labels.
void Grower::round_responses(Bud& bud, const Word* source) {
  const Sample old = bud.sample;
  Sample& sample = bud.sample;
  const Node& node = tree_[bud.node];
  const Word mask = label_mask(old.label_bits);
  const bool shortens = old.label_bits > kShortLabelBits && old.size <= short_rows_.size();
  if (shortens) {
    sample.label_bits = kShortLabelBits;
    sample.response = short_responses_.data();
    sample.row = short_rows_.data();
  }
  double reach = 0;
  for (size_t i = 0; i < old.size; ++i) {
    reach = std::max(reach, std::abs(old.response[source[i] & mask] - node.mean));
  }
  const Word levels = label_mask(31 - sample.label_bits);
  sample.unit = reach / levels;
  const double scale = levels / reach;
  for (size_t i = 0; i < old.size; ++i) {
    const Word label = source[i] & mask;
    const double response = old.response[label];
    const Word rounded =
        static_cast<Word>((response - node.mean) * scale + (levels + 0.5)) - levels;
    word_of_label_[label] =
        rounded << sample.label_bits | (shortens ? static_cast<Word>(i) : label);
    if (!shortens) continue;
    short_responses_[i] = response;
    short_rows_[i] = label;
  }
  translate_words(source, old.size * predictors_->x().cols, old.label_bits, word_of_label_.data(),
                  sample.words);
  bud.variance_at_rounding = variance(node);
}

void Grower::split(Bud bud) {
  const ConstView x = predictors_->x();
  const Sample& sample = bud.sample;
  Node node = tree_[bud.node];
  if (sample.size * x.cols >= kWordsPerCheckpoint || tree_.size() % 1024 == 1023) checkpoint();
  const bool can_shorten = sample.label_bits > kShortLabelBits && sample.size <= short_rows_.size();
  if (x.cols > 1 && (can_shorten || variance(node) * kVarianceDrop < bud.variance_at_rounding)) {
    round_responses(bud, sample.words);
  }

  const Split best = splitter_.find(sample, node);
  if (best.gain <= kLeastGain * node.deviance) return write_fitted(sample, sample.words, node);
  const Word* order = sample.words + best.feature * sample.size;
  node.feature = static_cast<int>(best.feature);
  node.left = static_cast<std::uint32_t>(tree_.size());
  node.gain = best.gain;
  node.threshold = threshold_between(x(sample.row_of(order[best.n_left - 1]), best.feature),
                                     x(sample.row_of(order[best.n_left]), best.feature));
  tree_[bud.node] = node;
  tree_.push_back(describe(splitter_.responses(), best.n_left));
  tree_.push_back(describe(splitter_.responses() + best.n_left, sample.size - best.n_left));
  hand_down(bud, order, best.n_left);
}

// Gives their words to the children that will be split, and settles the others as leaves.
void Grower::hand_down(const Bud& parent, const Word* order, size_t n_left) {
  const Sample& sample = parent.sample;
  const size_t n_features = predictors_->x().cols;
  const size_t first_bud = buds_.size();
  const Word* first_words = nullptr;
  const size_t larger = 2 * n_left < sample.size ? 1 : 0;
  for (const size_t side : {larger, 1 - larger}) {
    Bud child = parent;
    child.node = tree_[parent.node].left + side;
    child.sample.size = tree_[child.node].size;
    if (!can_split(tree_[child.node], ++child.depth)) {
      write_fitted(sample, order + side * n_left, tree_[child.node]);
      continue;
    }
    if (n_features == 1) child.sample.words += side * n_left;
    if (first_words == nullptr) first_words = order + side * n_left;
    buds_.push_back(child);
  }
  if (n_features == 1 || first_words == nullptr) return;

  // Marking the smaller side's labels is enough, since the bits of absent labels are never read.
  const Word* marked = larger == 1 ? order : order + n_left;
  const size_t n_marked = larger == 1 ? n_left : sample.size - n_left;
  const Word mask = label_mask(sample.label_bits);
  std::fill_n(staying_.begin(), (mask >> 5) + 1, marked == first_words ? 0 : ~std::uint32_t{0});
  for (size_t i = 0; i < n_marked; ++i) {
    staying_[(marked[i] & mask) >> 5] ^= std::uint32_t{1} << (marked[i] & 31);
  }
  const size_t count = sample.size * n_features;
  Word* leaving = nullptr;
  if (buds_.size() == first_bud + 2) {
    leaving = buds_.back().sample.words += (count + kOverrun - 1) / kOverrun * kOverrun;
  }
  partition_words(sample.words, count, sample.label_bits, staying_.data(), leaving);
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

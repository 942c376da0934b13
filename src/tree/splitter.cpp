#include "tree/splitter.h"

#include <algorithm>
#include <cmath>

#include "base/simd.h"

namespace treebsde::cart {
namespace {

// Gains this close, relatively, are equal: the order of a sum must not settle a tie.
constexpr double kTie = 1e-11;

}  // namespace

void Splitter::prepare(const Predictors& predictors, size_t min_leaf) {
  predictors_ = &predictors;
  min_leaf_ = min_leaf;
  const size_t n = predictors.x().rows;
  peaks_.resize(predictors.x().cols);
  if (inverse_.size() > n) return;
  for (size_t k = inverse_.size(); k <= n; ++k) {
    inverse_.push_back(k == 0 ? 0 : 1 / static_cast<double>(k));
    inverse_root_.push_back(static_cast<float>(std::sqrt(inverse_[k])));
  }
  for (auto* table : {&weight_, &offset_}) table->resize(n + kOverrun);
  for (auto* table : {&gains_, &responses_, &best_responses_}) table->resize(n);
}

Split Splitter::find(const Sample& sample, const Node& node) {
  if (peaks_.size() == 1) return scan_exactly(sample, node.mean, 0, best_responses_.data());
  const double slack = screen(sample, node);
  const double peak_per_root_gain = 1 / (sample.unit * std::sqrt(sample.size));
  const auto peak_to_rival = [&](const Split& split) {
    return static_cast<float>(std::sqrt(split.gain) * peak_per_root_gain * (1 - 1e-5) - slack);
  };

  const size_t favourite = std::max_element(peaks_.begin(), peaks_.end()) - peaks_.begin();
  Split best = scan_exactly(sample, node.mean, favourite, best_responses_.data());
  float needed = peak_to_rival(best);
  for (size_t feature = 0; feature < peaks_.size(); ++feature) {
    if (peaks_[feature] < needed || feature == favourite) continue;
    const Split rival = scan_exactly(sample, node.mean, feature, responses_.data());
    if (rival.gain <= best.gain * (feature < best.feature ? 1 - kTie : 1 + kTie)) continue;
    best = rival;
    needed = peak_to_rival(best);
    best_responses_.swap(responses_);
  }
  return best;
}

// With S the sum of the first k centred responses, a split gains n S^2 / (k (n - k)). A feature's
// peak is its largest |S| / sqrt(k (n - k)), in units. Returns the most that a peak can be off by.
double Splitter::screen(const Sample& sample, const Node& node) {
  const int n = static_cast<int>(sample.size);
  const int length = n - static_cast<int>(min_leaf_);
  simd::run([=, first = static_cast<int>(min_leaf_), words = sample.words, bits = sample.label_bits,
             root = inverse_root_.data(), weight = weight_.data(), offset = offset_.data()] {
    std::int32_t total = 0;
    for (int i = 0; i < n; ++i) total += rounded_response(words[i], bits);
    const auto mean = static_cast<float>(static_cast<double>(total) / n);
    TREEBSDE_INDEPENDENT
    for (int k = 1; k <= length; ++k) {
      weight[k - 1] = root[k] * root[n - k];
      offset[k - 1] = weight[k - 1] * (mean * static_cast<float>(k));
    }
    std::fill_n(weight + length, kOverrun, 0.0F);
    std::fill_n(offset + length, kOverrun, 0.0F);
    std::fill_n(weight, first - 1, 0.0F);
    std::fill_n(offset, first - 1, 0.0F);
  });
  scan_words({sample.words, sample.size, peaks_.size(), sample.label_bits,
              static_cast<size_t>(length), weight_.data(), offset_.data()},
             peaks_.data());

  // Rounding each response by half a unit moves S by at most k (n - k) / n.
  constexpr double kRounding = 0.51;
  const double largest_response = Word{1} << (31 - sample.label_bits);
  const double error_of_mean = 0x1p-50 * std::abs(node.mean) + 1e-12 * std::sqrt(node.deviance);
  const double error_per_row = 0x1p-21 * largest_response + error_of_mean / sample.unit;
  return kRounding + error_per_row * std::sqrt(length * inverse_[min_leaf_]);
}

Split Splitter::scan_exactly(const Sample& sample, double mean, size_t feature, double* responses) {
  const size_t n = sample.size;
  const size_t first = min_leaf_;
  const size_t last = n - min_leaf_;
  const Word* words = sample.words + feature * n;
  const Word mask = label_mask(sample.label_bits);
  const double* response = sample.response;
  const double* inverse = inverse_.data();
  double* gains = gains_.data();

  double sum = 0;
  double best = 0;
  const auto take = [&](size_t i) { sum += (responses[i] = response[words[i] & mask]) - mean; };
  for (size_t i = 0; i + 1 < first; ++i) take(i);
  for (size_t k = first; k <= last; ++k) {
    take(k - 1);
    const double gain = sum * sum * (inverse[k] + inverse[n - k]);
    gains[k] = gain;
    best = gain > best ? gain : best;
  }
  for (size_t i = last; i < n; ++i) take(i);

  if (predictors_->has_ties(feature)) {
    const double* x = predictors_->x().col(feature);
    best = 0;
    for (size_t k = first; k <= last; ++k) {
      if (x[sample.row_of(words[k - 1])] == x[sample.row_of(words[k])]) gains[k] = 0;
      best = std::max(best, gains[k]);
    }
  }
  size_t n_left = first;
  for (const double enough = best * (1 - kTie); gains[n_left] < enough;) ++n_left;
  return {feature, n_left, best};
}

}  // namespace treebsde::cart

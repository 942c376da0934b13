#include "tree/splitter.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "base/simd.h"

namespace treebsde::cart {
namespace {

// Gains this close, relatively, are equal: the order of a sum must not settle a tie.
constexpr double kTie = 1e-11;

// Without a branch that depends on the values. They are not negative, so their bits sort as they
// do.
size_t index_of_largest(const std::vector<float>& values) {
  std::uint64_t largest = 0;
  for (size_t i = 0; i < values.size(); ++i) {
    std::uint32_t bits = 0;
    std::memcpy(&bits, &values[i], sizeof bits);
    largest = std::max(largest, std::uint64_t{bits} << 32 | i);
  }
  return static_cast<std::uint32_t>(largest);
}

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

// Scans the feature with the highest peak, and then every other that might match it.
template <class OrderOf>
Split Splitter::settle(const Sample& sample, const Node& node, const Rounding& rounding,
                       OrderOf order_of) {
  const double slack = rounding.slack(node, min_leaf_);
  const auto peak_to_rival = [&](const Split& split) {
    const double peak = rounding.scale() * std::sqrt(split.gain * inverse_[sample.size]);
    return static_cast<float>(peak * (1 - 1e-5) - slack);
  };
  const size_t favourite = index_of_largest(peaks_);
  Split best =
      scan_exactly(sample, node.mean, favourite, order_of(favourite), best_responses_.data());
  float needed = peak_to_rival(best);
  for (size_t feature = 0, end = peaks_.size(); feature < end; ++feature) {
    if (peaks_[feature] < needed || feature == favourite) continue;
    const Split rival =
        scan_exactly(sample, node.mean, feature, order_of(feature), responses_.data());
    if (rival.gain <= best.gain * (feature < best.feature ? 1 - kTie : 1 + kTie)) continue;
    best = rival;
    needed = peak_to_rival(best);
    best_responses_.swap(responses_);
  }
  return best;
}

Split Splitter::find(const Sample& sample, const Node& node, const Rounding& rounding) {
  if (peaks_.size() == 1) {
    return scan_exactly(sample, node.mean, 0, sample.words, best_responses_.data());
  }
  screen(sample);
  return settle(sample, node, rounding,
                [&](size_t feature) { return sample.words + feature * sample.size; });
}

Split Splitter::find(const Sample& sample, const Node& node, const Histogram& histogram) {
  histogram.bound_peaks(node, min_leaf_, peaks_.data());
  size_t last_sorted = 0;
  const Split best = settle(sample, node, histogram.rounding(), [&](size_t feature) {
    checkpoint();
    histogram.sort_rows(last_sorted = feature, sample);
    return sample.words;
  });
  if (best.feature != last_sorted) histogram.sort_rows(best.feature, sample);
  return best;
}

void Splitter::screen(const Sample& sample) {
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
}

Split Splitter::scan_exactly(const Sample& sample, double mean, size_t feature, Word* order,
                             double* responses) {
  const size_t n = sample.size;
  const size_t first = min_leaf_;
  const size_t last = n - min_leaf_;
  const Word mask = label_mask(sample.label_bits);
  const double* response = sample.response;
  const double* inverse = inverse_.data();
  double* gains = gains_.data();

  double sum = 0;
  double best = 0;
  const auto take = [&](size_t i) { sum += (responses[i] = response[order[i] & mask]) - mean; };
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
      if (x[sample.row_of(order[k - 1])] == x[sample.row_of(order[k])]) gains[k] = 0;
      best = std::max(best, gains[k]);
    }
  }
  size_t n_left = first;
  for (const double enough = best * (1 - kTie); gains[n_left] < enough;) ++n_left;
  return {feature, n_left, best, order};
}

}  // namespace treebsde::cart

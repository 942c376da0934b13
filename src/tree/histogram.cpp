#include "tree/histogram.h"

#include <algorithm>

namespace treebsde::cart {
namespace {

using std::int64_t;
using std::uint64_t;

// A bin has under 1 / 128 of the rows, and the sum over all rows fits in 31 bits.
constexpr int kSumBits = 24;
constexpr uint64_t kSumMask = (uint64_t{1} << kSumBits) - 1;

uint64_t make_cell(int64_t response) {
  return uint64_t{1} << (2 * kSumBits) |
         static_cast<uint64_t>(response < 0 ? -response << kSumBits : response);
}

int64_t count_in(uint64_t cell) { return static_cast<int64_t>(cell >> (2 * kSumBits)); }
int64_t rise_in(uint64_t cell) { return static_cast<int64_t>(cell & kSumMask); }
int64_t fall_in(uint64_t cell) { return static_cast<int64_t>(cell >> kSumBits & kSumMask); }
int64_t sum_in(uint64_t cell) { return rise_in(cell) - fall_in(cell); }

}  // namespace

void Histogram::fill(const Predictors& predictors, const Sample& sample, const Node& node) {
  predictors_ = &predictors;
  rounding_ = Rounding(sample, node, sample.label_bits);
  cells_.assign(Predictors::kBins * predictors.x().cols, 0);
  of_row_.assign(predictors.x().rows, 0);
  changes_.resize(sample.size);
  total_ = 0;
  for (size_t i = 0; i < sample.size; ++i) {
    const Word row = sample.words[i];
    changes_[i] = of_row_[row] = make_cell(rounding_(sample.response[row]));
    total_ += sum_in(changes_[i]);
  }
  add_changes(sample.words);
}

void Histogram::remove(const Word* rows, size_t count) {
  changes_.resize(count);
  for (size_t i = 0; i < count; ++i) {
    total_ -= sum_in(of_row_[rows[i]]);
    changes_[i] = 0 - of_row_[rows[i]];
    of_row_[rows[i]] = 0;
  }
  add_changes(rows);
}

void Histogram::add_changes(const Word* rows) {
  const Cell* changes = changes_.data();
  const size_t count = changes_.size();
  for (size_t feature = 0; feature < predictors_->x().cols; ++feature) {
    const std::uint8_t* bin_of = predictors_->bins(feature);
    Cell* cells = cells_.data() + feature * Predictors::kBins;
    for (size_t i = 0; i < count; ++i) cells[bin_of[rows[i]]] += changes[i];
  }
}

void Histogram::bound_peaks(const Node& node, size_t min_leaf, float* peaks) const {
  const double margin = 3 * rounding_.slack(node, min_leaf);
  double highest = 0;
  for (size_t feature = 0; feature < predictors_->x().cols; ++feature) {
    peaks[feature] = static_cast<float>(bound_peak(feature, node.size, min_leaf, margin, highest));
  }
}

// Walks row by row through the bins that might come within `margin` of the highest peak so far.
double Histogram::bound_peak(size_t feature, size_t size, size_t min_leaf, double margin,
                             double& highest) const {
  const auto n = static_cast<int64_t>(size);
  const auto first = static_cast<int64_t>(min_leaf);
  const double mean = static_cast<double>(total_) / static_cast<double>(n);
  const double drift_up = std::max(-mean, 0.0);
  const double drift_down = std::max(mean, 0.0);
  const Word* order = predictors_->order(feature);
  const Cell* cells = cells_.data() + feature * Predictors::kBins;

  double bar = std::max(highest * (1 - 1e-4) - margin, 0.0);
  double peak_squared = bar * bar;
  int64_t count = 0;
  int64_t sum = 0;
  for (size_t bin = 0; bin < Predictors::kBins; ++bin) {
    const Cell cell = cells[bin];
    int64_t k = count;
    int64_t partial = sum;
    count += count_in(cell);
    sum += sum_in(cell);
    const int64_t low = std::max(k + 1, first);
    const int64_t high = std::min(count, n - first);
    const double base = partial - mean * k;
    const double reach = std::max(base + rise_in(cell) + drift_up * count_in(cell),
                                  -base + fall_in(cell) + drift_down * count_in(cell));
    const int64_t least_spread = std::min(low * (n - low), high * (n - high));
    if (reach * reach <= peak_squared * least_spread || low > high) continue;

    for (const Word* row = order + predictors_->bin_start(bin); k < high; ++row) {
      k += count_in(of_row_[*row]);
      partial += sum_in(of_row_[*row]);
      const double square = (partial - mean * k) * (partial - mean * k);
      const auto spread = static_cast<double>(k * (n - k));
      if (square > peak_squared * spread && k >= first) peak_squared = square / spread;
    }
  }
  // A peak among equal values is no split, so it must not raise the bar for the other features.
  const double peak = std::sqrt(peak_squared);
  if (!predictors_->has_ties(feature)) highest = std::max(highest, peak);
  return peak;
}

void Histogram::sort_rows(size_t feature, const Sample& sample) const {
  const Word* row = predictors_->order(feature);
  const Cell* of_row = of_row_.data();
  for (Word *out = sample.words, *end = out + sample.size; out < end; ++row) {
    *out = *row;
    out += of_row[*row] != 0;
  }
}

}  // namespace treebsde::cart

#include "tree/histogram.h"

#include <algorithm>

namespace treebsde::cart {
namespace {

using std::int64_t;
using std::uint64_t;

// A bin has under 1 / 128 of the rows, and the sum over all rows fits in 31 bits.
constexpr int kSumBits = 24;
constexpr uint64_t kSumMask = (uint64_t{1} << kSumBits) - 1;

// The padding keeps the same bin of neighbouring features in different sets of the cache.
constexpr size_t kCellsPerFeature = Predictors::kBins + 8;
constexpr size_t kRowsAhead = 8;
constexpr size_t kRowsPerLook = 16;

uint64_t make_cell(int64_t response) {
  return uint64_t{1} << (2 * kSumBits) |
         static_cast<uint64_t>(response < 0 ? -response << kSumBits : response);
}

int64_t count_in(uint64_t cell) { return static_cast<int64_t>(cell >> (2 * kSumBits)); }
int64_t rise_in(uint64_t cell) { return static_cast<int64_t>(cell & kSumMask); }
int64_t fall_in(uint64_t cell) { return static_cast<int64_t>(cell >> kSumBits & kSumMask); }
int64_t sum_in(uint64_t cell) { return rise_in(cell) - fall_in(cell); }

// The rows on the left of a split.
struct Prefix {
  int64_t count = 0;
  int64_t sum = 0;

  const Prefix& add(uint64_t cell) {
    count += count_in(cell);
    sum += sum_in(cell);
    return *this;
  }
};

// The splits of one node.
struct Splits {
  int64_t size;
  int64_t min_leaf;
  double mean;

  int64_t spread(int64_t k) const { return k * (size - k); }
  double centred(Prefix left) const { return left.sum - mean * left.count; }

  void raise(double& peak_squared, Prefix left) const {
    const double square = centred(left) * centred(left);
    if (square > peak_squared * spread(left.count) &&
        std::min(left.count, size - left.count) >= min_leaf) {
      peak_squared = square / spread(left.count);
    }
  }

  // Whether adding the rows of `next`, in some order, could pass the peak on the way.
  bool might_pass(double peak_squared, Prefix left, uint64_t next) const {
    const int64_t low = std::max(left.count + 1, min_leaf);
    const int64_t high = std::min(left.count + count_in(next), size - min_leaf);
    const double drift = mean * count_in(next);
    const double reach = std::max(centred(left) + rise_in(next) - std::min(drift, 0.0),
                                  -centred(left) + fall_in(next) + std::max(drift, 0.0));
    return reach * reach > peak_squared * std::min(spread(low), spread(high)) && low <= high;
  }
};

// The larger of a feature's peak and `bar`. A bin is walked only while its rest might matter.
double find_peak(Splits splits, const uint64_t* cells, double bar, const Predictors& predictors,
                 size_t feature, const uint64_t* of_row) {
  double peak_squared = bar * bar;
  Prefix before;
  for (size_t bin = 0; bin < Predictors::kBins; before.add(cells[bin++])) {
    Prefix left = before;
    uint64_t rest = cells[bin];
    const Word* row = predictors.order(feature) + predictors.bin_start(bin);
    while (splits.might_pass(peak_squared, left, rest)) {
      for (size_t step = 0; step < kRowsPerLook && rest != 0; ++step, ++row) {
        rest -= of_row[*row];
        splits.raise(peak_squared, left.add(of_row[*row]));
      }
    }
  }
  return std::sqrt(peak_squared);
}

}  // namespace

void Histogram::fill(const Predictors& predictors, const Sample& sample, const Node& node) {
  predictors_ = &predictors;
  rounding_ = Rounding(sample, node, sample.label_bits);
  cells_.assign(kCellsPerFeature * Predictors::kTileWidth * predictors.n_tiles(), 0);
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
  for (size_t tile = 0; tile < predictors_->n_tiles(); ++tile) {
    const Predictors::Tile* bins_of = predictors_->bins(tile);
    Cell* cells = cells_.data() + tile * Predictors::kTileWidth * kCellsPerFeature;
    for (size_t i = 0; i < count; ++i) {
      __builtin_prefetch(bins_of + rows[std::min(i + kRowsAhead, count - 1)]);
      const Predictors::Tile& bins = bins_of[rows[i]];
      const Cell change = changes[i];
      _Pragma("GCC unroll 16") for (size_t j = 0; j < bins.size(); ++j) {
        cells[j * kCellsPerFeature + bins[j]] += change;
      }
    }
  }
}

// A peak among equal values is no split, so it must not raise the bar for other features.
void Histogram::bound_peaks(const Node& node, size_t min_leaf, float* peaks) const {
  const auto n = static_cast<int64_t>(node.size);
  const Splits splits{n, static_cast<int64_t>(min_leaf), static_cast<double>(total_) / n};
  const size_t n_features = predictors_->x().cols;
  double highest_squared = 0;
  for (size_t feature = 0; feature < n_features; ++feature) {
    if (predictors_->has_ties(feature)) continue;
    Prefix prefix;
    const Cell* cells = cells_.data() + feature * kCellsPerFeature;
    for (size_t bin = 0; bin < Predictors::kBins; ++bin) {
      splits.raise(highest_squared, prefix.add(cells[bin]));
    }
  }
  const double margin = 3 * rounding_.slack(node, min_leaf);
  double highest = std::sqrt(highest_squared);
  for (size_t feature = 0; feature < n_features; ++feature) {
    const double bar = std::max(highest * (1 - 1e-4) - margin, 0.0);
    const double peak = find_peak(splits, cells_.data() + feature * kCellsPerFeature, bar,
                                  *predictors_, feature, of_row_.data());
    if (!predictors_->has_ties(feature)) highest = std::max(highest, peak);
    peaks[feature] = static_cast<float>(peak);
  }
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

#include "tree/predictors.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace treebsde::cart {

using std::uint32_t;

// Unlike std::minmax_element, it has no branch that depends on the values.
std::pair<double, double> find_range(const double* values, size_t n) {
  double lowest = values[0];
  double highest = values[0];
  for (size_t i = 0; i < n / 2; ++i) {
    lowest = std::min(lowest, std::min(values[i + 1], values[n - 1 - i]));
    highest = std::max(highest, std::max(values[i + 1], values[n - 1 - i]));
  }
  return {lowest, highest};
}

void Predictors::sort(ConstView x, Team& team) {
  x_ = x;
  order_.resize(x.size());
  has_ties_.assign(x.cols, 0);
  scratch_.resize(team.size());
  team.for_each(x.cols,
                [&](size_t feature, size_t thread) { sort_feature(feature, scratch_[thread]); });
  if (has_bins()) assign_bins(team);
}

// A bin's width follows the noise of a split's sum, which is least at the ends.
void Predictors::assign_bins(Team& team) {
  for (size_t bin = 0; bin <= kBins; ++bin) {
    const double share = (1 - std::cos(std::acos(-1.0) * bin / kBins)) / 2;
    bin_starts_[bin] = static_cast<size_t>(std::lround(share * x_.rows));
  }
  bins_.resize(x_.rows * n_tiles());
  team.for_each(n_tiles(), [&](size_t tile, size_t /*thread*/) {
    Tile* bins_of = bins_.data() + tile * x_.rows;
    for (size_t j = 0; j < kTileWidth; ++j) {
      // The last tile is filled up with features that are never read.
      const uint32_t* rows = order((tile * kTileWidth + j) % x_.cols);
      for (size_t bin = 0; bin < kBins; ++bin) {
        std::for_each(rows + bin_starts_[bin], rows + bin_starts_[bin + 1],
                      [=](uint32_t row) { bins_of[row][j] = static_cast<std::uint8_t>(bin); });
      }
    }
  });
}

// Two radix passes on rounded values leave only short runs for a comparison sort.
void Predictors::sort_feature(size_t feature, std::vector<uint32_t>& scratch) {
  const size_t n = x_.rows;
  const double* x = x_.col(feature);
  const int digit_bits = std::min(bits_for(n) / 2 + 4, 12);
  const uint32_t n_digits = uint32_t{1} << digit_bits;
  scratch.assign(2 * (n + n_digits), 0);
  uint32_t* keys = scratch.data();
  uint32_t* by_low_digit = keys + n;
  uint32_t* low_ends = by_low_digit + n;
  uint32_t* high_ends = low_ends + n_digits;
  uint32_t* order = order_.data() + feature * n;

  const auto [lowest, highest] = find_range(x, n);
  const double scale = (n_digits * n_digits - 1) / (highest - lowest);
  const bool can_round = std::isfinite(scale) && scale > 0;
  for (size_t i = 0; i < n; ++i) {
    if (can_round) keys[i] = static_cast<uint32_t>((x[i] - lowest) * scale);
    ++low_ends[keys[i] & (n_digits - 1)];
    ++high_ends[keys[i] >> digit_bits];
  }
  std::partial_sum(low_ends, low_ends + n_digits, low_ends);
  std::partial_sum(high_ends, high_ends + n_digits, high_ends);
  for (size_t i = n; i-- > 0;) {
    by_low_digit[--low_ends[keys[i] & (n_digits - 1)]] = static_cast<uint32_t>(i);
  }
  for (size_t i = n; i-- > 0;) {
    order[--high_ends[keys[by_low_digit[i]] >> digit_bits]] = by_low_digit[i];
  }

  const auto precedes = [x](uint32_t a, uint32_t b) {
    return x[a] < x[b] || (x[a] == x[b] && a < b);
  };
  const auto is_tie = [x](uint32_t a, uint32_t b) { return x[a] == x[b]; };
  for (uint32_t *run = order, *end = order; run < order + n; run = end) {
    while (end < order + n && keys[*end] == keys[*run]) ++end;
    if (end - run == 1) continue;
    std::sort(run, end, precedes);
    if (std::adjacent_find(run, end, is_tie) != end) has_ties_[feature] = 1;
  }
}

}  // namespace treebsde::cart

// Predictors sorted once, for every tree that is grown on them.
#pragma once

#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "base/matrix.h"
#include "base/team.h"

namespace treebsde::cart {

// The bits that tell `count` things apart.
inline int bits_for(size_t count) {
  int bits = 1;
  while ((size_t{1} << bits) < count) ++bits;
  return bits;
}

// The least and the greatest of one or more values.
std::pair<double, double> find_range(const double* values, size_t n);

class Predictors {
 public:
  // x must be finite, have under 2^30 rows, and stay in place while trees are grown.
  void sort(ConstView x, Team& team);

  ConstView x() const { return x_; }

  // The rows by increasing value. The next feature's follow.
  const std::uint32_t* order(size_t feature) const { return order_.data() + feature * x_.rows; }
  bool has_ties(size_t feature) const { return has_ties_[feature] != 0; }

  // Bins are runs of a feature's order. They exist only if a histogram pays at the root.
  static constexpr size_t kBins = 256;
  bool has_bins() const { return x_.rows <= kMostBinnedRows && histogram_pays(x_.rows / 2); }
  size_t bin_start(size_t bin) const { return bin_starts_[bin]; }

  // Each row's bins, in tiles of as many features as have room for their sums in the fastest cache.
  static constexpr size_t kTileWidth = 12;
  using Tile = std::array<std::uint8_t, kTileWidth>;
  size_t n_tiles() const { return (x_.cols + kTileWidth - 1) / kTileWidth; }
  const Tile* bins(size_t tile) const { return bins_.data() + tile * x_.rows; }

  // A histogram costs a few passes over all rows and one over all bins, whatever the node's size.
  bool histogram_pays(size_t node_size) const {
    return node_size * x_.cols > 8 * x_.rows + 10 * kBins * x_.cols;
  }

 private:
  static constexpr size_t kMostBinnedRows = size_t{1} << 23;

  void sort_feature(size_t feature, std::vector<std::uint32_t>& scratch);
  void assign_bins(Team& team);

  ConstView x_;
  std::vector<std::uint32_t> order_;
  std::vector<char> has_ties_;
  std::vector<Tile> bins_;
  std::array<size_t, kBins + 1> bin_starts_{};
  std::vector<std::vector<std::uint32_t>> scratch_;
};

}  // namespace treebsde::cart

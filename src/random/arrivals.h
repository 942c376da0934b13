// The jumps of a block of paths over a stretch of time: when each arrives, from which Poisson
// source, and the normal numbers that mark it.
#pragma once

#include <cstdint>
#include <vector>

#include "base/matrix.h"

namespace treebsde {

struct PoissonSource {
  double rate;  // positive
  size_t n_marks;
};
using PoissonSources = std::vector<PoissonSource>;

class Arrivals {
 public:
  struct Arrival {
    double time;
    size_t source;
    size_t first_mark;
    std::uint64_t key;
  };

  // What matters most about a path is decided by this many uniform numbers, which the caller can
  // spread evenly: each source's count, the sums of its marks, and its first time and mark.
  static constexpr size_t kLeadingPerSource = 4;
  static size_t n_leading(const PoissonSources& sources) {
    return kLeadingPerSource * sources.size();
  }

  // `leading` has those numbers for one path after another, as fractions of 2^32. They seed the
  // path's
  // other numbers. If `is_sure`, the law is that given at least one arrival.
  void draw(const PoissonSources& sources, double from, double to,
            const std::vector<std::uint32_t>& leading, bool is_sure = false);
  // The same from normal numbers, paths x n_leading().
  void draw(const PoissonSources& sources, double from, double to, ConstView normals);

  size_t n_paths() const { return ends_.size(); }
  // A hash of a path's leading numbers.
  std::uint64_t key(size_t path) const { return keys_[path]; }

  // A path's arrivals from one time to just before another, in order.
  struct Run {
    const Arrival* first;
    const Arrival* last;
    const Arrival* begin() const { return first; }
    const Arrival* end() const { return last; }
    size_t size() const { return static_cast<size_t>(last - first); }
  };
  Run between(size_t path, double from, double to) const;

  double mark(const Arrival& arrival, size_t k) const { return marks_[arrival.first_mark + k]; }
  // Further independent normal numbers, for the Brownian motions at its time.
  static double spare_normal(const Arrival& arrival, size_t k);

 private:
  void add_marks(size_t count, size_t n_marks, const std::uint32_t* leading);
  std::uint32_t next_bits();

  std::vector<Arrival> arrivals_;
  std::vector<size_t> ends_;  // of each path's arrivals
  std::vector<double> marks_;
  std::vector<std::uint64_t> keys_;
  std::uint64_t state_ = 0;
};

}  // namespace treebsde

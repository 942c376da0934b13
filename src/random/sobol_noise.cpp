#include "random/sobol_noise.h"

#include <algorithm>
#include <cmath>

#include "base/simd.h"
#include "base/team.h"
#include "random/sobol.h"

namespace treebsde {
namespace {

// Coordinates past these carry too little of the variance to repay their cost. The end of W takes
// Sobol coordinates however many it needs.
constexpr size_t kPathCoordinates = 128;
// With more Brownian motions, keeping a whole path costs more in cache than its evenness gains.
constexpr size_t kMostKeptMotions = 16;

}  // namespace

void SobolNoise::restart(const PointRange& points) {
  points_ = points;
  n_extras_ = 0;
  const std::uint64_t block = hash_key({points.scramble, Purpose::kEvaluation, points.first});
  padding_ = Stream({points.seed, Purpose::kEvaluation, block});
  detail_.restart({points.seed, Purpose::kEvaluation, ~block});
}

void SobolNoise::fill(size_t level, double sd, View out) {
  const size_t limit = level == 0 ? kSobolDimensions : kPathCoordinates;
  const size_t offset = n_extras_ + level * out.cols;
  const size_t n_even = std::min(out.cols, limit - std::min(offset, limit));
  // A sequence has 2^32 points, after which a new scramble takes over.
  const std::uint64_t scramble =
      hash_key({points_.seed, Purpose::kScrambling, points_.scramble}) + (points_.first >> 32U);
  for (size_t l = 0; l < n_even; ++l) {
    fill_sobol_normal(offset + l, hash_key({scramble, Purpose::kScrambling, offset + l}),
                      static_cast<std::uint32_t>(points_.first), out.rows, sd, out.col(l));
  }
  padding_.fill_normal(out.col(n_even), out.rows * (out.cols - n_even), sd);
}

void SobolNoise::draw_extras(View normals) {
  fill(0, 1, normals);
  n_extras_ += normals.cols;
}

// Each span is cut nearest its middle, and the longest go first.
void SobolNoise::plan_bisections(const Times& times) {
  if (times == planned_times_) return;
  planned_times_ = times;
  bisections_.clear();
  const auto add = [&](size_t left, size_t right) {
    if (right - left < 2) return;
    const double centre = 0.5 * (times[left] + times[right]);
    auto middle = static_cast<size_t>(
        std::lower_bound(&times[left + 1], &times[right - 1], centre) - times.data());
    if (middle > left + 1 && centre - times[middle - 1] < times[middle] - centre) --middle;
    bisections_.push_back({left, middle, right});
  };
  add(0, times.size() - 1);
  for (size_t next = 0; next < bisections_.size(); ++next) {
    const Bisection cut = bisections_[next];
    add(cut.left, cut.middle);
    add(cut.middle, cut.right);
  }
  std::stable_sort(bisections_.begin(), bisections_.end(),
                   [&](const Bisection& a, const Bisection& b) {
                     return times[a.right] - times[a.left] > times[b.right] - times[b.left];
                   });
}

// The increment over a span that is not yet cut is kept in the place of its last step.
void SobolNoise::draw_path(const Times& times, std::vector<Matrix>& increments) {
  plan_bisections(times);
  fill(0, std::sqrt(times.back() - times.front()), increments.back());
  for (size_t level = 1; level <= bisections_.size(); ++level) {
    checkpoint();
    const auto [left, middle, right] = bisections_[level - 1];
    const double share = (times[middle] - times[left]) / (times[right] - times[left]);
    const View early = increments[middle - 1];
    fill(level, std::sqrt(share * (times[right] - times[middle])), early);
    simd::for_each(early.size(), [=, late = increments[right - 1].data()](size_t i) {
      early.data[i] += share * late[i];
      late[i] -= early.data[i];
    });
  }
}

void SobolNoise::draw_end(const Times& times, View w) {
  if (w.cols <= kMostKeptMotions && times.size() > 2) return Noise::draw_end(times, w);
  fill(0, std::sqrt(times.back() - times.front()), w);
}

void SobolNoise::draw_bridge(const Times& times, size_t step, View surprise) {
  if (surprise.cols <= kMostKeptMotions) return Noise::draw_bridge(times, step, surprise);
  detail_.draw_bridge(times, step, surprise);
}

}  // namespace treebsde

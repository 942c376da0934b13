#include "paths/coarse_paths.h"

#include <cmath>

#include "base/simd.h"

namespace treebsde {

Times times_at(const Times& times, const std::vector<size_t>& nodes) {
  Times kept(nodes.size());
  for (size_t i = 0; i < nodes.size(); ++i) kept[i] = times[nodes[i]];
  return kept;
}

void CoarseNoise::draw_path(const Times& times, std::vector<Matrix>& increments) {
  const std::vector<Matrix>& parts = fine_->increments();
  const Times& ends = fine_->step_times();
  size_t part = 0;
  for (size_t step = 0; step < increments.size(); ++step) {
    Matrix& dw = increments[step];
    dw.assign(parts.at(part++));
    for (; part < parts.size() && 0.5 * (ends[part] + ends[part + 1]) < times[step + 1]; ++part) {
      simd::for_each(dw.size(), [total = dw.data(), more = parts[part].data()](size_t i) {
        total[i] += more[i];
      });
    }
  }
}

Dynamics level_dynamics(Dynamics dynamics, size_t level, size_t n_levels) {
  const bool is_exact =
      dynamics.process->order() >= StepOrder::kExact && dynamics.boundaries.empty();
  dynamics.n_pieces = is_exact ? 1 : size_t{1} << (n_levels - 1 - level);
  dynamics.keeps_noise = true;
  return dynamics;
}

double coarsening_gap(const Dynamics& dynamics, const Times& times, StreamKey key) {
  constexpr size_t kPaths = 64;
  const Process& forward = *dynamics.process;
  if (forward.order() >= StepOrder::kExact) return 0;
  // Events and boundaries can part two paths that are both sound.
  const Dynamics plain{&forward, dynamics.drift_shift, dynamics.start_box};
  std::vector<size_t> nodes;
  for (size_t node = 0; node + 1 < times.size(); node += 2) nodes.push_back(node);
  nodes.push_back(times.size() - 1);
  StoredPaths fine(plain, times);
  StoredPaths coarse(plain, times_at(times, nodes));
  PseudoRandomNoise noise(key);
  fine.start(noise, kPaths);
  CoarseNoise same_noise(fine);
  coarse.start(same_noise, kPaths);
  double largest = 0;
  for (size_t j = 0; j < forward.dim(); ++j) {
    double gap = 0;
    double size = 0;
    for (size_t i = 0; i < kPaths; ++i) {
      gap += std::abs(fine.x()(i, j) - coarse.x()(i, j));
      size += std::abs(fine.x()(i, j)) + std::abs(fine.x()(i, j) - forward.x0()[j]);
    }
    if (size > 0) largest = std::max(largest, gap / size);
  }
  return largest;
}

}  // namespace treebsde

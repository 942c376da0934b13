#include "scheme/model_tree/coarse_paths.h"

#include <cmath>

#include "base/simd.h"

namespace treebsde::model_tree {

std::vector<double> times_at(const std::vector<double>& times, const std::vector<size_t>& nodes) {
  std::vector<double> kept(nodes.size());
  for (size_t i = 0; i < nodes.size(); ++i) kept[i] = times[nodes[i]];
  return kept;
}

void start_coarse(const Process& forward, const BackwardPaths& fine,
                  const std::vector<size_t>& nodes, BackwardPaths& coarse) {
  const std::vector<Matrix>& parts = fine.increments();
  Matrix x0(parts[0].rows(), forward.dim());
  fill_rows(forward.x0(), x0);
  coarse.start(x0, [&](size_t step, Matrix& dw) {
    dw.assign(parts[nodes[step]]);
    for (size_t part = nodes[step] + 1; part < nodes[step + 1]; ++part) {
      simd::for_each(dw.size(), [total = dw.data(), more = parts[part].data()](size_t i) {
        total[i] += more[i];
      });
    }
  });
}

double coarsening_gap(const Process& forward, const std::vector<double>& times, StreamKey key) {
  constexpr size_t kPaths = 64;
  if (forward.order() == StepOrder::kExact) return 0;
  std::vector<size_t> nodes;
  for (size_t node = 0; node + 1 < times.size(); node += 2) nodes.push_back(node);
  nodes.push_back(times.size() - 1);
  BackwardPaths fine(forward, times);
  BackwardPaths coarse(forward, times_at(times, nodes));
  fine.start(key, kPaths);
  start_coarse(forward, fine, nodes, coarse);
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

}  // namespace treebsde::model_tree

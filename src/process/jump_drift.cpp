#include "process/jump_drift.h"

#include <cstring>

#include "process/jump_marks.h"
#include "process/with_jumps.h"

namespace treebsde {
namespace {

void add_sampled_drift(const JumpSource& source, double t, ConstView x, Stream& stream,
                       View drift) {
  Matrix marks(x.rows, source.jump->n_marks());
  Matrix moved;
  for_each_mark(stream, marks, [&](const std::vector<double>& weights) {
    moved.assign(x);
    source.jump->move(t, marks, moved);
    for (size_t j = 0; j < x.cols; ++j) {
      for (size_t i = 0; i < x.rows; ++i) {
        drift(i, j) += source.intensity * weights[i] * (moved(i, j) - x(i, j));
      }
    }
  });
}

}  // namespace

Matrix jump_drift(const Process& process, double t, ConstView x) {
  Matrix drift;
  drift.assign(x.rows, x.cols, 0);
  const Jumps* jumps = process.jumps();
  if (jumps == nullptr) return drift;
  std::uint64_t time_bits = 0;
  std::memcpy(&time_bits, &t, sizeof t);
  Stream stream({0, Purpose::kProbing, time_bits});
  for (const JumpSource& source : jumps->sources) {
    if (!source.jump->scales()) {
      add_sampled_drift(source, t, x.columns(0, jumps->n_columns), stream, drift);
      continue;
    }
    for (size_t j = 0; j < jumps->n_columns; ++j) {
      const double rate = source.intensity * source.jump->mean_return(j);
      for (size_t i = 0; i < x.rows; ++i) drift(i, j) += rate * x(i, j);
    }
  }
  return drift;
}

}  // namespace treebsde

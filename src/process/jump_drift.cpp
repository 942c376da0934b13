#include "process/jump_drift.h"

#include <cstring>

#include "base/team.h"
#include "process/with_jumps.h"
#include "random/normal_quantile.h"
#include "random/stream.h"

namespace treebsde {
namespace {

// The first mark takes one value in each of this many equally likely ranges.
constexpr std::uint32_t kStrata = 16;
constexpr std::uint32_t kStratumWidth = UINT32_MAX / kStrata + 1;

void add_sampled_drift(const JumpSource& source, double t, ConstView x, Stream& stream,
                       View drift) {
  Matrix marks(x.rows, source.jump->n_marks());
  Matrix moved;
  for (std::uint32_t stratum = 0; stratum < kStrata; ++stratum) {
    checkpoint();
    stream.fill_normal(marks.data(), marks.size());
    for (size_t i = 0; i < x.rows; ++i) {
      const auto within = static_cast<std::uint32_t>(stream.below(kStratumWidth));
      marks(i, 0) = normal_quantile(stratum * kStratumWidth + within);
    }
    moved.assign(x);
    source.jump->move(t, marks, moved);
    for (size_t e = 0; e < x.size(); ++e) {
      drift.data[e] += source.intensity / kStrata * (moved.data()[e] - x.data[e]);
    }
  }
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

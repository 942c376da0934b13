#include "process/process.h"

#include "base/simd.h"

namespace treebsde {

void add_shift(const std::vector<double>& drift_shift, double duration, ConstView w, View out) {
  simd::run([=, c = drift_shift.data()] {
    for (size_t l = 0; l < w.cols; ++l) {
      simd::loop(w.rows, [=, shift = c[l] * duration](size_t i) { out(i, l) = w(i, l) + shift; });
    }
  });
}

bool Process::runs_in_r() const {
  const std::vector<Coefficient> all = coefficients();
  return std::any_of(all.begin(), all.end(),
                     [](const Coefficient& one) { return one.function.runs_in_r(); });
}

}  // namespace treebsde

#include "process/process.h"

#include "base/simd.h"

namespace treebsde {

void add_tilt(const std::vector<double>& tilt, double duration, ConstView w, View out) {
  simd::run([=, c = tilt.data()] {
    for (size_t l = 0; l < w.cols; ++l) {
      simd::loop(w.rows, [=, shift = c[l] * duration](size_t i) { out(i, l) = w(i, l) + shift; });
    }
  });
}

}  // namespace treebsde

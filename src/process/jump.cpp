#include "process/jump.h"

#include <cmath>
#include <sstream>

#include "base/errors.h"
#include "base/fast_math.h"
#include "base/simd.h"
#include "random/normal_quantile.h"

namespace treebsde {

void ScalingJump::move(double /*t*/, ConstView marks, View x) const {
  std::vector<double> factors(x.rows);
  for (size_t i = 0; i < x.rows; ++i) factors[i] = size(marks(i, 0));
  simd::run([&, factor = factors.data()] {
    simd::loop(x.rows, [=](size_t i) { factor[i] = fast::exp(factor[i]); });
    for (const size_t j : columns_) simd::loop(x.rows, [=](size_t i) { x(i, j) *= factor[i]; });
  });
}

double ScalingJump::mean_return(size_t j) const {
  return std::binary_search(columns_.begin(), columns_.end(), j) ? mean_return_ : 0;
}

LognormalJump::LognormalJump(std::vector<size_t> columns, double mean, double sd)
    : ScalingJump(std::move(columns), std::expm1(mean + 0.5 * sd * sd)), mean_(mean), sd_(sd) {}

KouJump::KouJump(std::vector<size_t> columns, double p, double up, double down)
    : ScalingJump(std::move(columns), p / (up - 1) - (1 - p) / (down + 1)),
      p_(p),
      up_(up),
      down_(down) {}

double KouJump::size(double mark) const {
  const double above = normal_below(-mark);
  return above <= p_ ? -std::log(above / p_) / up_
                     : std::log(normal_below(mark) / (1 - p_)) / down_;
}

void CustomJump::move(double t, ConstView marks, View x) const {
  Matrix uniforms(marks.rows, marks.cols);
  for (size_t i = 0; i < marks.size(); ++i) {
    uniforms.data()[i] = std::clamp(normal_below(marks.data[i]), 1e-16, 1 - 0x1p-53);
  }
  const Matrix before(x);
  move_({t, before, {}, uniforms}, x);
  for (size_t j = 0; j < x.cols; ++j) {
    double least = lowest_[j];
    for (size_t i = 0; i < x.rows; ++i) {
      // A state that an Euler step left below its range is not the move's doing.
      if (!(before(i, j) < lowest_[j] || x(i, j) >= least)) least = x(i, j);
    }
    if (least >= lowest_[j]) continue;
    std::ostringstream message;
    message << "`move` took column " << j + 1 << " of the state to " << least << " at t = " << t
            << ", but the process has no states below " << lowest_[j] << " there.";
    throw OutOfRange(message.str());
  }
}

Function CustomJump::typical_move() const {
  Traits traits = move_.traits();
  traits.has_gradient = false;
  return make_function(traits, [move = move_, n_marks = n_marks_](const Arguments& at, View out) {
    // Not the median, at which many jumps are zero.
    Matrix uniforms;
    uniforms.assign(out.rows, n_marks, 0.83);
    move({at.t, at.x, {}, uniforms}, out);
  });
}

}  // namespace treebsde

#include "model/drivers.h"

#include "base/fast_math.h"
#include "base/simd.h"
#include "model/columns.h"
#include "model/heston.h"

namespace treebsde {

void PolynomialDriver::operator()(double /*t*/, ConstView /*x*/, ConstView y, ConstView z,
                                  View out) const {
  simd::run([=, powers = y_powers.data(), degree = y_powers.size() - 1] {
    std::fill_n(out.data, out.rows, powers[degree]);
    for (size_t k = degree; k-- > 0;) {
      simd::loop(out.rows,
                 [=, term = powers[k]](size_t i) { out.data[i] = out.data[i] * y.data[i] + term; });
    }
  });
  add_columns(z, z_weights, out.data);
  add_squared_columns(z, z_square_weights, out.data);
}

void TwoRatesDriver::operator()(double /*t*/, ConstView /*x*/, ConstView y, ConstView z,
                                View out) const {
  // The cash borrowed is summed in `out`, and then becomes the part of f that is not linear in z.
  simd::for_each(out.rows, [=](size_t i) { out.data[i] = -y.data[i]; });
  add_columns(z, holdings, out.data);
  simd::for_each(out.rows, [=, rate = lending, spread = borrowing - lending](size_t i) {
    out.data[i] = spread * fast::max(out.data[i], 0) - rate * y.data[i];
  });
  const auto negated = [](double value) { return -value; };
  add_columns(z, risk_prices, negated, out.data);
}

void HestonDriver::operator()(double /*t*/, ConstView x, ConstView y, ConstView z, View out) const {
  simd::for_each(out.rows, [=, p = *this](size_t i) {
    const double volatility = fast::sqrt(fast::max(x(i, 0), 0));
    out.data[i] = volatility * (p.z1_weight * z(i, 0) + p.z2_weight * z(i, 1)) -
                  p.premium * inverse_volatility(x(i, 0)) * z(i, 1) - p.rate * y.data[i];
  });
}

void DefaultRiskDriver::operator()(double /*t*/, ConstView /*x*/, ConstView y, ConstView /*z*/,
                                   View out) const {
  const double slope = (rate_at_high - rate_at_low) / (high_value - low_value);
  simd::for_each(out.rows, [=, p = *this](size_t i) {
    const double excess = fast::clamp(y.data[i], p.low_value, p.high_value) - p.low_value;
    out.data[i] = -(p.rate_at_low + slope * excess) * y.data[i];
  });
}

}  // namespace treebsde

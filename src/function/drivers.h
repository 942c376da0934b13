// Native drivers for a scalar Y. A vector of weights has one element for each component of Z.
#pragma once

#include <vector>

#include "scheme/problem.h"

namespace treebsde {

// f = the sum of y_powers[k] y^k, z_weights[k] z_k and z_square_weights[k] z_k^2.
struct PolynomialDriver {
  std::vector<double> y_powers;
  std::vector<double> z_weights;
  std::vector<double> z_square_weights;

  Traits traits() const;
  void operator()(const Arguments& at, View out) const;
};

// f = -lending y - risk_prices . z + (borrowing - lending) max(holdings . z - y, 0).
struct TwoRatesDriver {
  double lending;
  double borrowing;
  std::vector<double> risk_prices;
  std::vector<double> holdings;

  Traits traits() const;
  void operator()(const Arguments& at, View out) const;
};

// f = -rate y + sqrt(v) (z1_weight z_1 + z2_weight z_2) - premium z_2 / sqrt(v), with v = x_1.
struct HestonDriver {
  double rate;
  double z1_weight;
  double z2_weight;
  double premium;

  Traits traits() const;
  void operator()(const Arguments& at, View out) const;
};

// f = -r(y) y, where r is linear between two values of y and constant outside them.
struct DefaultRiskDriver {
  double low_value;
  double high_value;
  double rate_at_low;
  double rate_at_high;

  Traits traits() const;
  void operator()(const Arguments& at, View out) const;
};

template <class Driver>
Function driver_function(const Driver& driver) {
  return make_function(driver.traits(), driver);
}

}  // namespace treebsde

// Native payoffs g(x) = profile(index(x)): an index sums up the state in one number.
#pragma once

#include <vector>

#include "function/function.h"

namespace treebsde {

// With one weight w_j a coordinate; the maximum and the minimum take none.
struct PayoffIndex {
  enum class Kind {
    kSum,        // sum of w_j x_j
    kSquares,    // sum of w_j x_j^2
    kGeometric,  // product of x_j^w_j, or 0 unless every x_j is positive
    kMax,
    kMin,
  };
  Kind kind;
  std::vector<double> weights;

  void value(ConstView x, double* index) const;

  // out (paths x n) = slope times the gradient of the index. It may overwrite `slope`.
  void chain_gradient(ConstView x, const double* index, double* slope, View out) const;
};

// The sum over k of quantities[k] h(s - strikes[k]), for an index s.
struct PayoffProfile {
  enum class Kind { kLinear, kCall, kPut, kDigital, kSine, kLog, kReciprocal };
  Kind kind;
  std::vector<double> strikes;
  std::vector<double> quantities;

  void value(const double* index, size_t n, double* out) const;
  void slope(const double* index, size_t n, double* out) const;
};

class Payoff : public FunctionBody {
 public:
  Payoff(PayoffIndex index, PayoffProfile profile);

  void evaluate(const Arguments& at, View out) const override;
  // At a kink it is the gradient on one of the two sides.
  void gradient(const Arguments& at, View out) const override;

 private:
  PayoffIndex index_;
  PayoffProfile profile_;
};

}  // namespace treebsde

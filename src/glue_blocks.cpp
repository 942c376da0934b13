// Native building blocks: reading them, and calling them from R.
#include "glue_fields.h"
#include "glue_problem.h"
#include "model/drivers.h"

namespace treebsde::glue {

Driver read_native_driver(SEXP native, Dimensions dims) {
  const Fields fields(native, "driver");
  if (dims.m != 1) fields.refuse("dims");
  const std::string_view kind = fields.text("kind");
  if (kind == "polynomial") {
    return PolynomialDriver{fields.numbers("y_powers"), fields.recycled("z_weights", dims.d),
                            fields.recycled("z_square_weights", dims.d)};
  }
  if (kind == "two_rates") {
    return TwoRatesDriver{fields.number("lending"), fields.number("borrowing"),
                          fields.recycled("risk_prices", dims.d),
                          fields.recycled("holdings", dims.d)};
  }
  if (kind == "heston" && dims.d == 2) {
    return HestonDriver{fields.number("rate"), fields.number("z1_weight"),
                        fields.number("z2_weight"), fields.number("premium")};
  }
  if (kind != "default_risk") fields.refuse("kind");
  const std::vector<double> values = fields.recycled("thresholds", 2);
  const std::vector<double> rates = fields.recycled("rates", 2);
  if (values[0] >= values[1]) fields.refuse("thresholds");
  return DefaultRiskDriver{values[0], values[1], rates[0], rates[1]};
}

namespace {

// Weights fall on the listed `assets`, on the last coordinate, on each coordinate, or are averaged.
std::vector<double> read_weights(const Fields& fields, size_t n) {
  enum Span { kListed, kLast, kEach, kMean };
  const size_t span = fields.choice("span", {"listed", "last", "each", "mean"});
  if (span == kEach) return fields.recycled("weights", n);
  std::vector<double> weights(n, span == kMean ? 1 / static_cast<double>(n) : 0);
  if (span == kLast) weights.back() = 1;
  if (span == kListed) {
    const std::vector<double> assets = fields.numbers("assets", 1, static_cast<double>(n));
    const std::vector<double> listed = fields.recycled("weights", assets.size());
    for (size_t k = 0; k < assets.size(); ++k) {
      weights[static_cast<size_t>(assets[k]) - 1] += listed[k];
    }
  }
  return weights;
}

}  // namespace

Payoff read_native_payoff(SEXP native, size_t n) {
  const Fields fields(native, "payoff");
  const size_t index = fields.choice("index", {"sum", "squares", "geometric", "max", "min"});
  const size_t profile =
      fields.choice("profile", {"linear", "call", "put", "digital", "sine", "log", "reciprocal"});
  const std::vector<double> strikes = fields.numbers("strikes");
  return {{static_cast<PayoffIndex::Kind>(index), read_weights(fields, n)},
          {static_cast<PayoffProfile::Kind>(profile), strikes,
           fields.recycled("quantities", strikes.size())}};
}

Rcpp::NumericMatrix evaluate_driver(const Driver& driver, Dimensions dims, double t, ConstView x,
                                    ConstView y, ConstView z) {
  if (y.rows != x.rows || z.rows != x.rows || x.cols != dims.n || y.cols != dims.m ||
      z.cols != dims.m * dims.d) {
    throw std::invalid_argument("The shapes of `x`, `y` and `z` do not fit the driver.");
  }
  Matrix out(x.rows, dims.m);
  driver(t, x, y, z, out);
  return to_r(out);
}

}  // namespace treebsde::glue

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_native_driver(SEXP native, const Rcpp::NumericMatrix& x,
                                       const Rcpp::NumericMatrix& y, const Rcpp::NumericMatrix& z) {
  using namespace treebsde::glue;
  const Dimensions dims{view_of(x).cols, view_of(z).cols, 1};
  return evaluate_driver(read_native_driver(native, dims), dims, 0, view_of(x), view_of(y),
                         view_of(z));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_native_payoff(SEXP native, const Rcpp::NumericMatrix& x) {
  using namespace treebsde::glue;
  treebsde::Matrix out(x.nrow(), 1);
  read_native_payoff(native, x.ncol()).value(view_of(x), out);
  return to_r(out);
}

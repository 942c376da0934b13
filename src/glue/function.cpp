#include "glue/function.h"

#include "function/adapted_drivers.h"
#include "function/drivers.h"
#include "function/payoffs.h"
#include "glue/program.h"

namespace treebsde::glue {

Function read_native_driver(SEXP native, size_t d) {
  const Fields fields(native, "driver");
  const std::string_view kind = fields.text("kind");
  if (kind == "polynomial") {
    return driver_function(PolynomialDriver{fields.numbers("y_powers"),
                                            fields.recycled("z_weights", d),
                                            fields.recycled("z_square_weights", d)});
  }
  if (kind == "two_rates") {
    return driver_function(TwoRatesDriver{fields.number("lending"), fields.number("borrowing"),
                                          fields.recycled("risk_prices", d),
                                          fields.recycled("holdings", d)});
  }
  if (kind == "heston" && d == 2) {
    return driver_function(HestonDriver{fields.number("rate"), fields.number("z1_weight"),
                                        fields.number("z2_weight"), fields.number("premium")});
  }
  if (kind != "default_risk") fields.refuse("kind");
  const std::vector<double> values = fields.recycled("thresholds", 2);
  const std::vector<double> rates = fields.recycled("rates", 2);
  if (values[0] >= values[1]) fields.refuse("thresholds");
  return driver_function(DefaultRiskDriver{values[0], values[1], rates[0], rates[1]});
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

Function read_native_payoff(SEXP native, size_t n) {
  const Fields fields(native, "payoff");
  const size_t index = fields.choice("index", {"sum", "squares", "geometric", "max", "min"});
  const size_t profile =
      fields.choice("profile", {"linear", "call", "put", "digital", "sine", "log", "reciprocal"});
  const std::vector<double> strikes = fields.numbers("strikes");
  return Function(std::make_shared<const Payoff>(
      PayoffIndex{static_cast<PayoffIndex::Kind>(index), read_weights(fields, n)},
      PayoffProfile{static_cast<PayoffProfile::Kind>(profile), strikes,
                    fields.recycled("quantities", strikes.size())}));
}

Function read_function(const Fields& owner, const Role& role) {
  SEXP function = owner.function(role.name);
  if (Rf_inherits(function, "fbsde_block") == FALSE) return read_typed_function(function, role);
  SEXP native = Rf_getAttrib(function, Rf_install("native"));
  const Fields sde(role.sde, "forward process");
  if (std::string_view(role.name) == "driver") {
    const Function driver = read_native_driver(native, sde.count("noise_dim"));
    return role.width == 1 ? driver : for_each_component(driver);
  }
  if (role.width != 1) owner.refuse(role.name);
  return read_native_payoff(native, sde.count("dim"));
}

}  // namespace treebsde::glue

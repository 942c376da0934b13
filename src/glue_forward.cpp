// Reading a forward process, and its diffusion matrix for R.
#include "glue_callback.h"
#include "glue_fields.h"
#include "glue_problem.h"
#include "model/brownian.h"
#include "model/custom.h"
#include "model/gbm.h"
#include "model/heston.h"

namespace treebsde::glue {
namespace {

Correlation read_correlation(const Fields& sde, size_t n) {
  if (!sde.has("correlation")) return {};
  if (Rf_xlength(sde.get("correlation")) == 1) {
    const double lowest = -1 / std::max(static_cast<double>(n) - 1, 1.0);
    return {n, sde.number("correlation", lowest, 1)};
  }
  const std::vector<double> factor = sde.numbers("factor");
  if (factor.size() != n * n) sde.refuse("factor");
  return Correlation({factor.data(), n, n});
}

Heston::Parameters read_heston(const Fields& sde) {
  const std::vector<double> x0 = sde.recycled("x0", 2, 0);
  return {x0[1],
          x0[0],
          sde.number("mu"),
          sde.number("kappa", 0),
          sde.number("theta", 0),
          sde.number("xi", 0),
          sde.number("rho", -1, 1),
          sde.choice("scheme", {"moments", "euler"}) == 1};
}

CustomProcess::Coefficients read_coefficients(const Fields& sde, size_t n, size_t d) {
  const bool is_diagonal = sde.choice("noise", {"diagonal", "full"}) == 0;
  if (is_diagonal ? d != n : n * d > INT_MAX) sde.refuse("noise_dim");
  const size_t width = is_diagonal ? n : n * d;
  return {state_callback(sde.function("drift"), "drift", sde.list(), 1, n),
          state_callback(sde.function("diffusion"), "diffusion", sde.list(), 1, width),
          is_diagonal};
}

}  // namespace

std::shared_ptr<const ForwardProcess> read_forward(SEXP sde) {
  const Fields fields(sde, "forward process");
  const std::string_view kind = fields.text("kind");
  const std::vector<double> x0 = fields.numbers("x0");
  const size_t n = fields.count("dim");
  const size_t d = fields.count("noise_dim");
  if (x0.size() != n) fields.refuse("x0");
  SEXP names = fields.get("state_names");
  if (TYPEOF(names) != STRSXP || static_cast<size_t>(XLENGTH(names)) != n) {
    fields.refuse("state_names");
  }
  if (kind == "custom") {
    return std::make_shared<CustomProcess>(x0, d, read_coefficients(fields, n, d));
  }
  if (d != n) fields.refuse("noise_dim");
  if (kind == "brownian") return std::make_shared<Brownian>(x0, fields.recycled("sigma", n, 0));
  if (kind == "heston" && n == 2) return std::make_shared<Heston>(read_heston(fields));
  if (kind != "gbm") fields.refuse("kind");
  return std::make_shared<Gbm>(Gbm::Parameters{
      x0, fields.recycled("mu", n), fields.recycled("sigma", n, 0), read_correlation(fields, n),
      fields.choice("scheme", {"exact", "euler"}) == 1});
}

}  // namespace treebsde::glue

// [[Rcpp::export(rng = false)]]
void core_check_forward(SEXP sde) { treebsde::glue::read_forward(sde); }

// Paths x (n d), with b_jk in column j + n k.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_diffusion(SEXP sde, double t, const Rcpp::NumericMatrix& x) {
  using namespace treebsde;
  const auto forward = glue::read_forward(sde);
  const ConstView states = glue::view_of(x);
  const size_t n = forward->dim();
  const size_t d = forward->noise_dim();
  if (states.cols != n) throw std::invalid_argument("`x` does not fit the forward process.");
  Diffusion b;
  forward->diffusion(t, states, b);
  Matrix out(states.rows, n * d);
  Matrix unit;
  for (size_t k = 0; k < d; ++k) {
    Rcpp::checkUserInterrupt();
    unit.assign(states.rows, d, 0);
    std::fill_n(unit.col(k), states.rows, 1.0);
    b.times_noise(unit, out.view().columns(n * k, n));
  }
  return glue::to_r(out);
}

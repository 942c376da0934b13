// Reads a forward process.
#include "glue/fields.h"
#include "glue/function.h"
#include "glue/problem.h"
#include "process/brownian.h"
#include "process/custom.h"
#include "process/gbm.h"
#include "process/heston.h"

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
  return {read_function(sde, {"drift", sde.list(), 1, n}),
          read_function(sde, {"diffusion", sde.list(), 1, width}), is_diagonal};
}

}  // namespace

std::shared_ptr<const Process> read_process(SEXP sde) {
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

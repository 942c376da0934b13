// Reads a forward process.
#include "function/one_sided.h"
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

// A stored process, with the fields that every kind has.
struct Stored : Fields {
  Stored(SEXP sde, const Dates& breaks)
      : Fields(sde, "forward process"),
        x0(numbers("x0")),
        n(count("dim")),
        d(count("noise_dim")),
        breaks(breaks) {
    if (x0.size() != n) refuse("x0");
    SEXP names = get("state_names");
    if (TYPEOF(names) != STRSXP || static_cast<size_t>(XLENGTH(names)) != n) refuse("state_names");
  }

  Function coefficient(const char* name, size_t width) const {
    return right_continuous(read_function(*this, {name, list(), 1, width}), breaks);
  }

  std::vector<double> x0;
  size_t n, d;
  const Dates& breaks;
};

using Made = std::shared_ptr<const Process>;

Made read_brownian(const Stored& sde) {
  return std::make_shared<Brownian>(sde.x0, sde.recycled("sigma", sde.n, 0));
}

Made read_gbm(const Stored& sde) {
  return std::make_shared<Gbm>(
      Gbm::Parameters{sde.x0, sde.recycled("mu", sde.n), sde.recycled("sigma", sde.n, 0),
                      read_correlation(sde, sde.n), sde.choice("scheme", {"exact", "euler"}) == 1});
}

Made read_heston(const Stored& sde) {
  const std::vector<double> x0 = sde.recycled("x0", 2, 0);
  return std::make_shared<Heston>(
      Heston::Parameters{x0[1], x0[0], sde.number("mu"), sde.number("kappa", 0),
                         sde.number("theta", 0), sde.number("xi", 0), sde.number("rho", -1, 1),
                         sde.choice("scheme", {"moments", "euler"}) == 1});
}

Made read_custom(const Stored& sde) {
  const bool is_diagonal = sde.choice("noise", {"diagonal", "full"}) == 0;
  if (is_diagonal ? sde.d != sde.n : sde.n * sde.d > INT_MAX) sde.refuse("noise_dim");
  const size_t width = is_diagonal ? sde.n : sde.n * sde.d;
  return std::make_shared<CustomProcess>(
      sde.x0, sde.d,
      CustomProcess::Coefficients{sde.coefficient("drift", sde.n),
                                  sde.coefficient("diffusion", width), is_diagonal});
}

Made read_kind(const Stored& sde) {
  const std::string_view kind = sde.text("kind");
  if (kind == "brownian") return read_brownian(sde);
  if (kind == "gbm") return read_gbm(sde);
  if (kind == "heston") return read_heston(sde);
  if (kind == "custom") return read_custom(sde);
  sde.refuse("kind");
}

}  // namespace

std::shared_ptr<const Process> read_process(SEXP sde, const Dates& breaks) {
  const Stored stored(sde, breaks);
  Made process = read_kind(stored);
  if (process->dim() != stored.n) stored.refuse("kind");
  if (process->noise_dim() != stored.d) stored.refuse("noise_dim");
  return process;
}

}  // namespace treebsde::glue

// A forward process's coefficients, for R.
#include "glue/problem.h"
#include "process/gradient.h"

using namespace treebsde;

namespace {

ConstView states_of(const Process& forward, const Rcpp::NumericMatrix& x) {
  if (glue::view_of(x).cols == forward.dim()) return glue::view_of(x);
  throw std::invalid_argument("`x` does not fit the forward process.");
}

}  // namespace

// [[Rcpp::export(rng = false)]]
void core_check_forward(SEXP sde) { glue::read_process(sde); }

// [[Rcpp::export(rng = false)]]
std::vector<bool> core_is_price(SEXP sde) {
  const auto forward = glue::read_process(sde);
  std::vector<bool> is_price(forward->dim());
  for (size_t j = 0; j < is_price.size(); ++j) is_price[j] = forward->is_price(j);
  return is_price;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_drift(SEXP sde, double t, const Rcpp::NumericMatrix& x) {
  const auto forward = glue::read_process(sde);
  Matrix drift(x.nrow(), forward->dim());
  forward->drift(t, states_of(*forward, x), drift);
  return glue::to_r(drift);
}

// Paths x (n d), with b_jk in column j + n k.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_diffusion(SEXP sde, double t, const Rcpp::NumericMatrix& x) {
  const auto forward = glue::read_process(sde);
  const Team team = glue::make_team(1, false);
  Diffusion b;
  forward->diffusion(t, states_of(*forward, x), b);
  return glue::to_r(b.entries(forward->noise_dim()));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve_gradient(const Rcpp::NumericMatrix& b, const Rcpp::NumericMatrix& z) {
  namespace glue = glue;
  Team team = glue::make_team(1, false);
  Matrix gradient(z.nrow(), b.ncol() / z.ncol());
  Matrix is_free(gradient.rows(), gradient.cols());
  solve_gradient(glue::view_of(b), glue::view_of(z), gradient, is_free);
  return Rcpp::List::create(Rcpp::Named("gradient") = glue::to_r(gradient),
                            Rcpp::Named("is_free") = glue::to_r(is_free));
}

// One step from the states x (paths x n) with the increments dw (paths x d).
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_step(SEXP sde, double t, double dt, const Rcpp::NumericMatrix& x,
                              const Rcpp::NumericMatrix& dw) {
  const auto forward = glue::read_process(sde);
  if (dw.nrow() != x.nrow() || glue::view_of(dw).cols != forward->noise_dim()) {
    throw std::invalid_argument("`dw` does not fit the forward process.");
  }
  Matrix next(x.nrow(), forward->dim());
  forward->step(t, dt, states_of(*forward, x), glue::view_of(dw), next);
  return glue::to_r(next);
}

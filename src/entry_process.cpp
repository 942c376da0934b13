// A forward process's coefficients, for R.
#include "glue/problem.h"
#include "process/gradient.h"

using namespace treebsde;

// [[Rcpp::export(rng = false)]]
void core_check_forward(SEXP sde) { glue::read_process(sde); }

// Paths x (n d), with b_jk in column j + n k.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_diffusion(SEXP sde, double t, const Rcpp::NumericMatrix& x) {
  const auto forward = glue::read_process(sde);
  const ConstView states = glue::view_of(x);
  if (states.cols != forward->dim()) {
    throw std::invalid_argument("`x` does not fit the forward process.");
  }
  const Team team = glue::make_team(1, false);
  Diffusion b;
  forward->diffusion(t, states, b);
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

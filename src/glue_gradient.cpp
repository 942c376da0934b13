#include "glue.h"
#include "model/gradient.h"

// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve_gradient(const Rcpp::NumericMatrix& b, const Rcpp::NumericMatrix& z) {
  namespace glue = treebsde::glue;
  treebsde::Team team = glue::make_team(1, false);
  treebsde::Matrix gradient(z.nrow(), b.ncol() / z.ncol());
  treebsde::Matrix is_free(gradient.rows(), gradient.cols());
  treebsde::solve_gradient(glue::view_of(b), glue::view_of(z), gradient, is_free);
  return Rcpp::List::create(Rcpp::Named("gradient") = glue::to_r(gradient),
                            Rcpp::Named("is_free") = glue::to_r(is_free));
}

// Conversions that the glue for regression trees and for the theta scheme share.
#pragma once

#include <string>

#include "glue/convert.h"
#include "tree/selection.h"

namespace treebsde::glue {

// R has checked that the list holds an integer and a double vector.
inline cart::PackedTrees read_trees(const Rcpp::List& trees) {
  return {Rcpp::as<std::vector<int>>(trees["feature"]),
          Rcpp::as<std::vector<double>>(trees["value"])};
}

inline Rcpp::List to_r(const cart::PackedTrees& trees) {
  return Rcpp::List::create(Rcpp::Named("feature") = trees.feature,
                            Rcpp::Named("value") = trees.value);
}

inline cart::Validation read_validation(const std::string& name) {
  if (name == "none") return cart::Validation::kNone;
  return name == "test" ? cart::Validation::kTestSample : cart::Validation::kCrossValidation;
}

}  // namespace treebsde::glue

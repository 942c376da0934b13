// Tallies, for R.
#pragma once

#include <vector>

#include "base/tally.h"
#include "glue/convert.h"

namespace treebsde::glue {

// One column a tally, and one row a sum, named for its entry. All tallies have the same entries.
inline Rcpp::NumericMatrix to_r(const std::vector<Tally>& tallies) {
  std::vector<std::string> names;
  for (const Tally::Entry& entry : tallies.at(0).entries()) {
    names.insert(names.end(), entry.sums.size(), entry.name);
  }
  Rcpp::NumericMatrix out(static_cast<int>(names.size()), static_cast<int>(tallies.size()));
  double* next = out.begin();
  for (const Tally& tally : tallies) {
    for (const Tally::Entry& entry : tally.entries()) {
      next = std::copy_n(entry.sums.data(), entry.sums.size(), next);
    }
  }
  out.attr("dimnames") = Rcpp::List::create(names, R_NilValue);
  return out;
}

}  // namespace treebsde::glue

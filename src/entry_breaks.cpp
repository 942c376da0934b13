// The scan of a problem's functions in time, for R.
#include <algorithm>
#include <cmath>

#include "function/breaks.h"
#include "glue/problem.h"

using namespace treebsde;
using glue::view_of;

namespace {

// The functions that are read all through the span, and that may depend on the time.
std::vector<Coefficient> time_readers(const Problem& problem) {
  std::vector<Coefficient> all = problem.forward->coefficients();
  all.push_back({"driver", problem.driver, problem.m()});
  for (const auto& event : problem.events) {
    if (event->dates().is_all_times())
      all.push_back({"exercise value", event->amount(), problem.m()});
  }
  for (const auto& boundary : problem.boundaries) {
    for (const Coefficient& one : boundary->coefficients(problem.m())) all.push_back(one);
  }
  const auto is_steady = [](const Coefficient& one) {
    return !one.function || !one.function.traits().reads_t;
  };
  all.erase(std::remove_if(all.begin(), all.end(), is_steady), all.end());
  return all;
}

Arguments read_arguments(const Problem& problem, const Rcpp::NumericMatrix& x,
                         const Rcpp::NumericMatrix& y, const Rcpp::NumericMatrix& z) {
  const Arguments at{problem.start, view_of(x), view_of(y), view_of(z)};
  if (at.x.cols != problem.n() || at.y.size() != at.x.rows * problem.m() ||
      at.z.size() != at.y.size() * problem.d()) {
    throw std::invalid_argument("The shapes of the arguments do not fit the problem.");
  }
  return at;
}

}  // namespace

// For each function that reads the time: its name, its width and the breaks that it tells of.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_time_readers(const Rcpp::List& problem) {
  Rcpp::List out;
  for (const Coefficient& reader : time_readers(glue::read_problem(problem))) {
    out.push_back(Rcpp::List::create(Rcpp::Named("name") = reader.name,
                                     Rcpp::Named("width") = static_cast<double>(reader.width),
                                     Rcpp::Named("breaks") = reader.function.traits().breaks));
  }
  return out;
}

// Scans one of those functions, by its position from 1.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_find_breaks(const Rcpp::List& problem, int position, const Rcpp::NumericMatrix& x,
                            const Rcpp::NumericMatrix& y, const Rcpp::NumericMatrix& z,
                            const std::vector<double>& known) {
  const Problem p = glue::read_problem(problem);
  const Team team = glue::make_team(1, false);
  const Coefficient reader = time_readers(p).at(position - 1);
  const Breaks found = find_breaks(reader.function, reader.width, read_arguments(p, x, y, z),
                                   p.start, p.horizon, known);
  return Rcpp::List::create(Rcpp::Named("times") = found.times,
                            Rcpp::Named("is_complete") = found.is_complete);
}

// [[Rcpp::export(rng = false)]]
bool core_jumps_at_start(const Rcpp::List& problem, int position, const Rcpp::NumericMatrix& x,
                         const Rcpp::NumericMatrix& y, const Rcpp::NumericMatrix& z) {
  const Problem p = glue::read_problem(problem);
  const Coefficient reader = time_readers(p).at(position - 1);
  Arguments at = read_arguments(p, x, y, z);
  Matrix first(at.x.rows, reader.width), after(at.x.rows, reader.width);
  reader.function(at, first);
  at.t += 3 * date_slack(p.span());
  reader.function(at, after);
  // A steep start is no jump, so the change is held against that which follows.
  Matrix later(at.x.rows, reader.width);
  at.t = p.start + 1e-3 * p.span();
  reader.function(at, later);
  for (size_t i = 0; i < first.size(); ++i) {
    const double jump = std::abs(first.data()[i] - after.data()[i]);
    const double size = std::abs(after.data()[i]);
    if (jump > 1e-6 * size + std::abs(later.data()[i] - after.data()[i])) return true;
  }
  return false;
}

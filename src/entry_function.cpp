// A problem's functions, evaluated for R.
#include "glue/callback.h"
#include "glue/problem.h"

using namespace treebsde;
using glue::view_of;

namespace {

Rcpp::NumericMatrix evaluate(const Function& function, const Arguments& at, size_t width) {
  Matrix out(at.x.rows, width);
  function(at, out);
  return glue::to_r(out);
}

void require_shape(ConstView block, size_t rows, size_t cols) {
  if (block.rows == rows && block.cols == cols) return;
  throw std::invalid_argument("The shapes of the arguments do not fit the function.");
}

}  // namespace

// [[Rcpp::export(rng = false)]]
void core_check_problem(SEXP problem) {
  glue::read_problem(glue::Fields(problem, "problem").list());
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_hold_problem(const Rcpp::List& problem) { return glue::hold_problem(problem); }

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_native_driver(SEXP native, const Rcpp::NumericMatrix& x,
                                       const Rcpp::NumericMatrix& y, const Rcpp::NumericMatrix& z) {
  const Arguments at{0, view_of(x), view_of(y), view_of(z)};
  require_shape(at.y, at.x.rows, 1);
  require_shape(at.z, at.x.rows, at.z.cols);
  return evaluate(glue::read_native_driver(native, at.z.cols), at, 1);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_native_payoff(SEXP native, const Rcpp::NumericMatrix& x) {
  return evaluate(glue::read_native_payoff(native, x.ncol()), {0, view_of(x)}, 1);
}

// One of a problem's functions of the state by its name, or the terminal function's gradient.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_state_function(const Rcpp::List& problem, const std::string& role,
                                        double t, const Rcpp::NumericMatrix& x) {
  const Problem p = glue::read_problem(problem);
  const Arguments at{t, view_of(x)};
  require_shape(at.x, at.x.rows, p.n());
  if (role == "terminal") return evaluate(p.terminal, at, p.own_m());
  if (role == "terminal_z" && p.terminal_z) return evaluate(p.terminal_z, at, p.m() * p.d());
  if (role == "features" && p.features) return evaluate(p.features, at, p.n_features);
  if (role == "exercise" && p.choice() != nullptr) return evaluate(p.choice()->amount(), at, p.m());
  if (role != "terminal_gradient" || !p.terminal.traits().has_gradient) {
    throw std::invalid_argument("The problem has no `" + role + "`.");
  }
  Matrix gradient(at.x.rows, p.n());
  p.terminal.gradient(t, at.x, gradient);
  return glue::to_r(gradient);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_driver(const Rcpp::List& problem, double t, const Rcpp::NumericMatrix& x,
                                const Rcpp::NumericMatrix& y, const Rcpp::NumericMatrix& z) {
  const Problem p = glue::read_problem(problem);
  const Arguments at{t, view_of(x), view_of(y), view_of(z)};
  require_shape(at.x, at.x.rows, p.n());
  require_shape(at.y, at.x.rows, p.own_m());
  require_shape(at.z, at.x.rows, p.own_m() * p.d());
  return evaluate(p.driver, at, p.own_m());
}

// The events of one date. `y`, the value after them, has no rows if nobody is to exercise.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_settle_paths(const Rcpp::List& problem, double t, const Rcpp::NumericMatrix& x,
                             const Rcpp::NumericMatrix& y) {
  const Problem p = glue::read_problem(problem);
  require_shape(view_of(x), x.nrow(), p.n());
  if (y.nrow() > 0) require_shape(view_of(y), x.nrow(), p.m());
  const Payout payout = pay_out(p.events, t, view_of(x), p.m(), view_of(y));
  Matrix moved;
  return Rcpp::List::create(
      Rcpp::Named("x") = glue::to_r(state_after(p.events, t, view_of(x), moved)),
      Rcpp::Named("paid") = glue::to_r(payout.paid.view().columns(0, p.own_m())),
      Rcpp::Named("ended") = payout.has_ended, Rcpp::Named("exercise") = payout.is_exercised);
}

// Copies x, y, z or u (1 to 4) into its buffer. Returns false once the call is over.
// [[Rcpp::export(rng = false)]]
bool core_fill_argument(SEXP handle, int position) {
  return glue::fill_argument(handle, position - 1);
}

// Reading a problem, and evaluating its parts for R.
#include "glue_problem.h"

#include "glue_callback.h"
#include "glue_fields.h"

namespace treebsde::glue {
namespace {

constexpr size_t kFormatVersion = 1;

bool is_block(SEXP function) { return Rf_inherits(function, "fbsde_block") != FALSE; }

SEXP native_part(SEXP block) { return Rf_getAttrib(block, Rf_install("native")); }

StateFunction read_state_function(const Fields& fields, const char* role, size_t width,
                                  Problem& problem) {
  SEXP function = fields.function(role);
  if (!is_block(function)) {
    problem.has_callbacks = true;
    return state_callback(function, role, fields.get("forward"), problem.m(), width);
  }
  if (width != 1) fields.refuse(role);
  const auto payoff =
      std::make_shared<const Payoff>(read_native_payoff(native_part(function), problem.n()));
  if (std::string_view(role) == "terminal") {
    problem.terminal_gradient = [payoff](double /*t*/, ConstView x, View out) {
      payoff->gradient(x, out);
    };
  }
  return [payoff](double /*t*/, ConstView x, View out) { payoff->value(x, out); };
}

Driver read_driver(const Fields& fields, Problem& problem) {
  SEXP function = fields.function("driver");
  if (is_block(function)) {
    return read_native_driver(native_part(function), {problem.n(), problem.d(), problem.m()});
  }
  problem.has_callbacks = true;
  return driver_callback(function, fields.get("forward"), problem.m());
}

size_t read_value_dim(const Fields& fields, const ForwardProcess& forward) {
  const std::vector<double> dims = fields.numbers("dims", 1, INT_MAX);
  if (dims.size() != 3 || dims[0] != static_cast<double>(forward.dim()) ||
      dims[1] != static_cast<double>(forward.noise_dim()) || dims[2] != std::floor(dims[2]) ||
      dims[1] * dims[2] > INT_MAX) {
    fields.refuse("dims");
  }
  return static_cast<size_t>(dims[2]);
}

}  // namespace

Problem read_problem(const Rcpp::List& problem) {
  const Fields fields(problem, "problem");
  if (fields.count("format_version") != kFormatVersion) fields.refuse("format_version");
  Problem out;
  out.forward = read_forward(fields.get("forward"));
  out.has_callbacks = Fields(fields.get("forward"), "forward process").text("kind") == "custom";
  out.horizon = fields.number("horizon", std::numeric_limits<double>::min());
  out.value_dim = read_value_dim(fields, *out.forward);
  out.driver = read_driver(fields, out);
  out.terminal = read_state_function(fields, "terminal", out.m(), out);
  if (fields.has("terminal_z")) {
    out.terminal_z = read_state_function(fields, "terminal_z", out.m() * out.d(), out);
  }
  if (fields.has("features")) {
    out.n_features = fields.count("n_features");
    out.features = read_state_function(fields, "features", out.n_features, out);
  }
  if (fields.has("obstacle")) out.obstacle = read_state_function(fields, "obstacle", out.m(), out);
  if (fields.has("exercise_times")) {
    out.exercise_times = fields.numbers("exercise_times", 0, out.horizon);
    const bool is_sorted = std::is_sorted(out.exercise_times.begin(), out.exercise_times.end());
    if (!out.obstacle || !is_sorted) fields.refuse("exercise_times");
  }
  return out;
}

}  // namespace treebsde::glue

// [[Rcpp::export(rng = false)]]
void core_check_problem(SEXP problem) {
  treebsde::glue::read_problem(treebsde::glue::Fields(problem, "problem").list());
}

// One of a problem's functions of the state, by its name in treebsde::Problem.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_state_function(const Rcpp::List& problem, const std::string& role,
                                        double t, const Rcpp::NumericMatrix& x) {
  using namespace treebsde;
  const Problem p = glue::read_problem(problem);
  const auto evaluate = [&](const StateFunction& function, size_t width) {
    if (!function) throw std::invalid_argument("The problem has no `" + role + "`.");
    if (glue::view_of(x).cols != p.n())
      throw std::invalid_argument("`x` does not fit the problem.");
    Matrix out(x.nrow(), width);
    function(t, glue::view_of(x), out);
    return glue::to_r(out);
  };
  if (role == "terminal") return evaluate(p.terminal, p.m());
  if (role == "terminal_gradient") return evaluate(p.terminal_gradient, p.n());
  if (role == "terminal_z") return evaluate(p.terminal_z, p.m() * p.d());
  if (role == "features") return evaluate(p.features, p.n_features);
  return evaluate(p.obstacle, p.m());
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_driver(const Rcpp::List& problem, double t, const Rcpp::NumericMatrix& x,
                                const Rcpp::NumericMatrix& y, const Rcpp::NumericMatrix& z) {
  using namespace treebsde::glue;
  const treebsde::Problem p = read_problem(problem);
  return evaluate_driver(p.driver, {p.n(), p.d(), p.m()}, t, view_of(x), view_of(y), view_of(z));
}

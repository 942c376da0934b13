#include "glue/problem.h"

#include "function/one_sided.h"
#include "glue/event.h"
#include "glue/fields.h"
#include "glue/function.h"

namespace treebsde::glue {
namespace {

constexpr size_t kFormatVersion = 2;

size_t read_value_dim(const Fields& fields, const Process& forward) {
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
  if (fields.count("format_version") > kFormatVersion) fields.refuse("format_version");
  Problem out;
  if (fields.has("start")) out.start = fields.number("start");
  out.horizon = fields.number("horizon", std::nextafter(out.start, HUGE_VAL));
  if (fields.has("breaks") && Rf_xlength(fields.get("breaks")) > 0) {
    std::vector<double> breaks = fields.numbers("breaks", out.start, out.horizon);
    std::sort(breaks.begin(), breaks.end());
    out.breaks = Dates(std::move(breaks), out.span());
  }
  out.forward = read_process(fields.get("forward"), out.breaks);
  out.value_dim = read_value_dim(fields, *out.forward);
  const auto read = [&](const char* role, size_t width) {
    return read_function(fields, {role, fields.get("forward"), out.m(), width});
  };
  out.driver = right_continuous(read("driver", out.m()), out.breaks);
  out.terminal = read("terminal", out.m());
  if (fields.has("terminal_z")) {
    out.terminal_z = read("terminal_z", out.m() * out.d());
  }
  if (fields.has("features")) {
    out.n_features = fields.count("n_features");
    out.features = read("features", out.n_features);
  }
  if (fields.has("start_box")) {
    const std::vector<double> corners = fields.recycled("start_box", 2 * out.n());
    out.start_box.assign({corners.data(), out.n(), 2});
  }
  out.events = read_events(fields, out);
  return out;
}

}  // namespace treebsde::glue

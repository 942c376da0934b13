#include "glue/program.h"

#include "function/program_function.h"
#include "function/program_operations.h"
#include "glue/callback.h"

namespace treebsde::glue {
namespace {

using program::Kind;

std::vector<double> read_doubles(const Fields& node, const char* name) {
  SEXP field = node.get(name);
  if (TYPEOF(field) != REALSXP) node.refuse(name);
  return {REAL(field), REAL(field) + XLENGTH(field)};
}

program::Node read_node(const Fields& fields) {
  program::Node node;
  // In the order of Kind. Only simplify() may make a dot.
  node.kind = static_cast<Kind>(fields.choice(
      "kind", {"t", "x", "y", "z", "u", "constant", "elementwise", "select", "pick", "product",
               "sum", "dot", "fold", "lookup", "interval", "curve", "mean"}));
  if (node.kind == Kind::kDot) fields.refuse("kind");
  node.operation = program::find_elementwise(fields.text("operation"));
  for (const double operand : read_doubles(fields, "operands")) {
    if (!(operand >= 1 && operand <= INT_MAX)) fields.refuse("operands");
    node.operands.push_back(static_cast<size_t>(operand) - 1);
  }
  node.data = read_doubles(fields, "data");
  return node;
}

// A callback that is bound only when it is called, which is rare.
Function late_callback(SEXP function, const Role& role) {
  return make_function({}, [function = Rcpp::RObject(function), sde = Rcpp::RObject(role.sde),
                            name = std::string(role.name), role](const Arguments& at, View out) {
    on_main_thread([&] {
      Role kept = role;
      kept.name = name.c_str();
      kept.sde = sde;
      callback_function(function, kept)(at, out);
    });
  });
}

}  // namespace

Function read_program(SEXP program, Function fallback) {
  const Fields fields(program, "program");
  SEXP stored = fields.get("nodes");
  if (TYPEOF(stored) != VECSXP) fields.refuse("nodes");
  program::Program nodes;
  for (R_xlen_t k = 0; k < XLENGTH(stored); ++k) {
    nodes.push_back(read_node(Fields(VECTOR_ELT(stored, k), "program")));
  }
  nodes = program::simplify(nodes);
  const std::vector<double> span = fields.recycled("span", 2);
  Traits traits = program::find_traits(nodes, span[0], span[1]);
  return program::make_program_function(std::move(nodes), std::move(traits), std::move(fallback));
}

Function read_typed_function(SEXP function, const Role& role) {
  SEXP program = Rf_getAttrib(function, Rf_install("treebsde_program"));
  if (program == R_NilValue) return callback_function(function, role);
  return read_program(program, late_callback(function, role));
}

}  // namespace treebsde::glue

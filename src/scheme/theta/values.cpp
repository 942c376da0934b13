#include "scheme/theta/values.h"

#include "base/errors.h"

namespace treebsde::theta {
namespace {

// Tree k contributes to column k % n_columns.
Matrix average_trees(const cart::PackedTrees& packed, ConstView inputs, size_t n_columns) {
  const std::vector<cart::Tree> trees = packed.unpack(inputs.cols);
  if (trees.empty() || trees.size() % n_columns != 0) {
    throw Damaged("Some of this solution's trees are missing. Solve the problem again.");
  }
  const double share = static_cast<double>(n_columns) / static_cast<double>(trees.size());
  std::vector<double> means(inputs.rows);
  Matrix average;
  average.assign(inputs.rows, n_columns, 0);
  for (size_t k = 0; k < trees.size(); ++k) {
    checkpoint();
    predict(trees[k], inputs, means.data());
    for (size_t i = 0; i < inputs.rows; ++i) average(i, k % n_columns) += share * means[i];
  }
  return average;
}

bool add_implicit_part(const Problem& problem, const Scheme& scheme, size_t node, ConstView x,
                       View values) {
  const size_t m = problem.m();
  return ImplicitStep().solve(problem, scheme, node, x, values.columns(m, values.cols - m),
                              values.columns(0, m));
}

}  // namespace

bool finish_at_start(const Problem& problem, const Scheme& scheme, View means) {
  Matrix x(means.rows, problem.n());
  fill_rows(problem.forward->x0(), x);
  return add_implicit_part(problem, scheme, 0, x, means);
}

Matrix values_at(const Problem& problem, const Scheme& scheme, size_t node,
                 const cart::PackedTrees& kept, ConstView x) {
  const size_t m = problem.m();
  Matrix values(x.rows, m * (1 + problem.d()));
  if (node == scheme.n_steps()) {
    problem.final_value(x, values.view().columns(0, m));
    terminal_z(problem, scheme, x, values.view().columns(m, values.cols() - m));
    return values;
  }
  Matrix storage;
  const ConstView inputs = predictors_at(problem, scheme.times.at(node), x, false, storage);
  values = average_trees(kept, inputs, values.cols());
  add_implicit_part(problem, scheme, node, x, values);
  return values;
}

Matrix gain_from_waiting(const Problem& problem, double t, const cart::PackedTrees& rule,
                         ConstView x) {
  Matrix storage;
  return average_trees(rule, predictors_at(problem, t, x, true, storage), problem.m());
}

}  // namespace treebsde::theta

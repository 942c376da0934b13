// What the rounds that fit a guide need from the core, beyond an ordinary solve.
#include "glue/model.h"
#include "glue/problem.h"

using namespace treebsde;

// A model of one step and one empty leaf, whose features are all the coordinates. Training takes
// them over from it.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_coordinate_model(const Rcpp::List& problem) {
  using model_tree::Feature;
  const Problem parts = glue::read_problem(problem);
  model_tree::FittedStep step;
  for (size_t j = 0; j < parts.n(); ++j) {
    Feature coordinate;
    coordinate.index = j;
    step.features.push_back(std::make_shared<const Feature>(coordinate));
  }
  Matrix leaf;
  leaf.assign(1, LeafLayout{parts.n(), leaf_terms({parts.n()}).size()}.width(parts.m()), 0);
  step.tree = ModelTree(parts.n(), parts.m(), {{0}, {0}, {0}}, leaf);
  step.region.assign(parts.n(), 2, 0);
  return glue::write_model({{parts.start, parts.horizon}, {}, {step}});
}

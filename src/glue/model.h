// A model-tree model as a plain R list, which is how solutions store it.
#pragma once

#include "glue/convert.h"
#include "scheme/model_tree/model.h"

namespace treebsde::glue {

Rcpp::List write_model(const model_tree::Model& model);

// Throws Damaged unless the list is a model for this problem.
model_tree::Model read_model(const Rcpp::List& stored, const Problem& problem);

}  // namespace treebsde::glue

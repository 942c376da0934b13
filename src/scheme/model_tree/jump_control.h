// The jumps' own control variate.
//
// Let G be the model's value at the end of a step, p the chance of no jump in it, and L the
// likelihood ratio of a path's jumps. Along the path's own W, the step is taken twice more: without
// jumps, and with fresh ones of which there is at least one. Whatever G is,
//
//   L G(path) - p G(without) - (1 - p) G(with)
//
// has mean zero. Taking it off V replaces the jumps that happened by their expected effect.
#pragma once

#include <cstdint>
#include <vector>

#include "paths/stored_paths.h"
#include "scheme/model_tree/features/feature_map.h"
#include "scheme/model_tree/model.h"

namespace treebsde::model_tree {

// One step of a block. The last two are in the units of with_jump_term().
struct JumpStep {
  Matrix martingale;  // paths x m
  Matrix noise;       // paths x 1: the count of jumps less its mean, which is to u as dW is to Z
  Matrix mean_u;      // paths x m: its mean is E[martingale noise] / dt
};

// Leading numbers for other jumps than the paths' own. From turn to turn they are spread evenly, so
// that their errors cancel along a path.
std::vector<std::uint32_t> fresh_numbers(const Arrivals& own, size_t n_sources, size_t turn);

class JumpControl {
 public:
  JumpControl(const Problem& problem, const Model& model)
      : problem_(&problem), model_(&model), features_(problem) {}

  // For paths that stand at the start of a step. It reads the model of the next step alone.
  void compute(size_t step, const Paths& paths, JumpStep& out);

 private:
  // Sets `value` to G, with what the boundaries take.
  void evaluate(size_t node, ConstView x, const Exits& exits, Matrix& value);

  const Problem* problem_;
  const Model* model_;
  FeatureMap features_;
  TreePrediction prediction_;
  Settlement events_;
  JumpStepper stepper_;

  Arrivals fresh_;
  Exits exits_;
  Matrix ends_, moved_, without_, with_, own_;
};

}  // namespace treebsde::model_tree

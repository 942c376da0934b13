// What a model says at its own times, on either side of their events.
#pragma once

#include <vector>

#include "scheme/model_tree/model.h"
#include "scheme/model_tree/node_fit.h"

namespace treebsde::model_tree {

struct Prediction {
  Prediction(Matrix values, Matrix slopes)
      : y(std::move(values)), z(std::move(slopes)), is_outside(y.rows()), is_exercised(y.rows()) {}

  Matrix y;
  Matrix z;
  std::vector<bool> is_outside;  // where the model does not know
  std::vector<bool> is_exercised;
};

// The limit as time rises to a node.
struct Approach {
  Prediction before;  // the events, and any break
  Prediction after;   // the events, but with the diffusion of before
  Matrix goes_on;     // paths x m: 1 where the value after counts in that before
};

class NodeValues {
 public:
  NodeValues(const Problem& problem, const Model& model)
      : problem_(&problem), model_(&model), fit_(problem, model) {}

  // Just after the events. At the horizon it is the terminal value.
  Prediction after(size_t node, ConstView x);
  // Its Z does not follow an update of the state.
  Approach approach(size_t node, ConstView x_before);
  // The columns that the driver gets after those of Z, from the nearest tree.
  Matrix jump_term(size_t node, ConstView x);
  // Turns the values just after the events of time t into those before them, and tells where the
  // contract goes on. `step` holds t, and Z is that of the diffusion at `noise_time`.
  Matrix carry(size_t step, double t, double noise_time, ConstView x_before,
               Prediction& values) const;

 private:
  Prediction at_horizon(ConstView x) const;

  const Problem* problem_;
  const Model* model_;
  NodeFit fit_;
};

// Gives the states that are beyond a boundary what it pays.
void settle_outside(const Problem& problem, double t, ConstView x, Prediction& values);

}  // namespace treebsde::model_tree

// What a model says about one block of paths at one time.
#pragma once

#include "scheme/model_tree/features/feature_map.h"
#include "scheme/model_tree/model.h"

namespace treebsde::model_tree {

class NodeFit {
 public:
  NodeFit(const Problem& problem, const Model& model)
      : problem_(&problem), model_(&model), features_(problem) {}

  // Y and Z alone, and the martingale unless `dw` is empty. x must outlive their use.
  void predict(size_t step, ConstView x, ConstView dw);

  // The same, with the driver and the obstacle.
  void complete(size_t step, ConstView x, ConstView dw);

  // The tilted driver at this time and these states.
  void driver(ConstView y, ConstView z, Matrix& out) const;

  const FittedStep& step() const { return model_->steps[step_]; }
  double horizon() const { return problem_->horizon; }
  FeatureMap& feature_map() { return features_; }

  ConstView y() const { return prediction_.level; }
  ConstView z() const { return z_; }
  ConstView f() const { return f_; }

  // Z dW and its second-order terms, over the step. Its mean is zero whatever the model's error.
  ConstView martingale() const { return prediction_.martingale; }

  bool can_exercise() const { return can_exercise_; }
  ConstView obstacle() const { return obstacle_; }

  // Y and f as the step before sees them, which is after the choice to exercise.
  ConstView exercised_y() const { return can_exercise_ ? exercised_y_ : y(); }
  ConstView exercised_f() const { return can_exercise_ ? exercised_f_ : f_; }

 private:
  const Problem* problem_;
  const Model* model_;
  FeatureMap features_;
  size_t step_ = 0;
  ConstView x_;
  TreePrediction prediction_;
  bool has_tilt_scales_ = false;
  Matrix tilt_scales_;
  Matrix z_;
  Matrix f_;
  bool can_exercise_ = false;
  Matrix obstacle_;
  Matrix exercised_y_;
  Matrix exercised_f_;
};

// g(x), raised to the obstacle if the horizon is an exercise date.
void terminal_value(const Problem& problem, ConstView x, View out);

// Raises `values` to the obstacle at time t.
void reflect(const Problem& problem, double t, ConstView x, View values);

}  // namespace treebsde::model_tree

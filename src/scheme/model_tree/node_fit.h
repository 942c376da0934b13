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
  // The same, with the driver and the events.
  void complete(size_t step, ConstView x, ConstView dw);

  // The driver less Z times the drift shift, at this time and these states.
  void driver(ConstView y, ConstView z, Matrix& out) const;

  const FittedStep& step() const { return model_->steps[step_]; }
  double span() const { return problem_->span(); }
  FeatureMap& feature_map() { return features_; }

  // At the start of the step, which is after any events.
  ConstView y() const { return prediction_.level; }
  ConstView z() const { return z_; }
  ConstView f() const { return f_; }
  // Z dW and its second-order terms, over the step. Its mean is zero whatever the model's error.
  ConstView martingale() const { return prediction_.martingale; }

  const Settlement& events() const { return events_; }
  // Y and f as the step before sees them.
  ConstView y_before() const { return events_.is_empty() ? y() : events_.expected(); }
  ConstView f_before() const { return events_.is_empty() ? f_ : f_before_; }

 private:
  const Problem* problem_;
  const Model* model_;
  FeatureMap features_;
  size_t step_ = 0;
  ConstView x_;
  TreePrediction prediction_;
  bool has_shift_scales_ = false;
  Matrix shift_scales_;
  Matrix z_;
  Matrix f_;
  Settlement events_;
  Matrix f_before_;
};

}  // namespace treebsde::model_tree

// What a model says about one block of paths at one time.
#pragma once

#include "scheme/model_tree/features/feature_map.h"
#include "scheme/model_tree/jump_control.h"
#include "scheme/model_tree/model.h"

namespace treebsde::model_tree {

// The noise of one step, which may span several of the model's. Where the driver reads the jump
// term, `dw` and `mean_z` end in the columns of a JumpStep.
struct StepNoise {
  double dt;
  ConstView dw;
  ConstView martingale;
  ConstView mean_z;  // E[martingale dw] / dt
};

class NodeFit {
 public:
  NodeFit(const Problem& problem, const Model& model)
      : problem_(&problem), model_(&model), features_(problem), jump_control_(problem, model) {}

  // Y and Z alone, and the martingale unless `dw` is empty. x must outlive their use.
  void predict(size_t step, ConstView x, ConstView dw);
  // The same, with the driver and the events.
  // `x_before` is the state before the events, if they move it.
  void complete(size_t step, ConstView x, ConstView dw, ConstView x_before = {});
  // The same, with the noise of the step. The jumps' part is worked out unless it is given.
  void complete(size_t step, const Paths& paths, const JumpStep* jumps = nullptr);

  // After predict(): what z_and_u() is just before a break at this time. The gradient of Y is the
  // same on both sides, but the diffusion need not be.
  void find_z_before_break(Matrix& z);

  // The driver less Z times the drift shift, at this time and these states.
  void driver(ConstView y, ConstView z, Matrix& out) const;

  const FittedStep& step() const { return model_->steps[step_]; }
  ConstView x() const { return x_; }
  double span() const { return problem_->span(); }
  FeatureMap& feature_map() { return features_; }

  // At the start of the step, which is after any events.
  ConstView y() const { return prediction_.level.view().columns(0, problem_->m()); }
  ConstView z() const { return z_.view().columns(0, problem_->m() * problem_->d()); }
  // 1 where a path's features are within the reach of its leaf, and otherwise 0.
  ConstView is_within_leaf() const { return prediction_.is_inside; }
  // As the driver gets it; see with_jump_term().
  ConstView z_and_u() const { return z_; }
  ConstView f() const { return f_; }
  // Its martingale is Z dW, its second-order terms and the jumps' control. The mean of that is zero
  // whatever the model's error.
  const StepNoise& noise() const { return noise_; }

  // Whether there are events or a break, so that the step before sees other values.
  bool is_date() const { return is_date_; }
  // Whether the driver reads a Z that cannot be carried across this date.
  bool hides_z() const {
    return (has_z_before_ && events_.is_rough()) ||
           (problem_->has_jump_term && !events_.is_empty());
  }
  const Settlement& events() const { return events_; }
  ConstView y_before() const { return events_.is_empty() ? y() : events_.expected(); }
  ConstView z_before() const { return has_z_before_ ? z_before_ : z_; }
  ConstView f_before() const { return is_date_ ? f_before_ : f_; }
  void driver_before(ConstView y, ConstView z, Matrix& out) const;

 private:
  void find_z(Matrix& z) const;
  void add_jumps(const JumpStep& jumps);
  void find_z_before(bool is_break);
  void shifted_driver(double t, ConstView x, ConstView y, ConstView z, Matrix& out) const;
  double t() const { return model_->times[step_]; }
  double time_before() const { return step_ > 0 ? problem_->breaks.just_before(t()) : t(); }

  const Problem* problem_;
  const Model* model_;
  FeatureMap features_;
  size_t step_ = 0;
  ConstView x_;
  ConstView x_before_;
  TreePrediction prediction_;
  bool has_shift_scales_ = false;
  Matrix shift_scales_;
  Matrix z_;
  Matrix f_;
  Settlement events_;
  bool has_z_before_ = false;
  bool is_date_ = false;
  Matrix z_before_;
  Matrix f_before_;
  StepNoise noise_{};
  JumpControl jump_control_;
  JumpStep jumps_;
  Matrix wide_dw_, wide_mean_z_;
};

}  // namespace treebsde::model_tree

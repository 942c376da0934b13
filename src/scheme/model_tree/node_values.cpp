#include "scheme/model_tree/node_values.h"

#include <algorithm>
#include <cmath>

namespace treebsde::model_tree {

Prediction NodeValues::after(size_t node, ConstView x) {
  if (node == model_->steps.size()) return at_horizon(x);
  fit_.predict(node, x, {});
  Prediction result{Matrix(fit_.y()), Matrix(fit_.z())};
  // A leaf is flat past its reach.
  for (size_t i = 0; i < x.rows; ++i) result.is_outside[i] = fit_.is_within_leaf()(i, 0) == 0;
  const Matrix& region = fit_.step().region;
  for (size_t j = 0; j < x.cols; ++j) {
    const double slack = 1e-9 * std::max(std::abs(region(j, 0)), std::abs(region(j, 1)));
    for (size_t i = 0; i < x.rows; ++i) {
      if (x(i, j) < region(j, 0) - slack || x(i, j) > region(j, 1) + slack) {
        result.is_outside[i] = true;
      }
    }
  }
  return result;
}

Prediction NodeValues::at_horizon(ConstView x) const {
  const double t = problem_->horizon;
  Prediction result{Matrix(x.rows, problem_->m()), Matrix(x.rows, problem_->m() * problem_->d())};
  problem_->terminal(t, x, result.y);
  if (problem_->terminal_z) {
    problem_->terminal_z(t, x, result.z);
  } else {
    result.z = z_of(problem_->terminal, problem_->m(), *problem_->forward, t, x,
                    t - 3 * date_slack(problem_->span()));
  }
  return result;
}

Approach NodeValues::approach(size_t node, ConstView x_before) {
  const double t = model_->times[node];
  Matrix moved;
  const ConstView x = state_after(problem_->events, t, x_before, moved);
  Prediction values = after(node, x);
  if (problem_->breaks.contains(t)) {
    Matrix z;
    fit_.find_z_before_break(z);
    values.z.assign(z.view().columns(0, values.z.cols()));
  }
  Approach result{values, values, {}};
  settle_outside(*problem_, t, x, result.before);
  result.goes_on = carry(std::min(node, model_->steps.size() - 1), t,
                         t - 3 * date_slack(problem_->span()), x_before, result.before);
  return result;
}

Matrix NodeValues::jump_term(size_t node, ConstView x) {
  if (!problem_->has_jump_term) return {x.rows, 0};
  fit_.predict(std::min(node, model_->steps.size() - 1), x, {});
  return Matrix(fit_.z_and_u().columns(fit_.z().cols, problem_->m()));
}

Matrix NodeValues::carry(size_t step, double t, double noise_time, ConstView x_before,
                         Prediction& values) const {
  Matrix goes_on;
  goes_on.assign(x_before.rows, problem_->m(), 1);
  Settlement events;
  events.prepare(problem_->events, t, x_before, values.y, model_->steps[step].least_value());
  if (events.is_empty()) return goes_on;
  Decisions decisions;
  events.apply(values.y, decisions);
  values.y.assign(events.expected());
  values.is_exercised = events.chosen(problem_->own_m());
  events.carry(decisions, goes_on);
  events.carry_z(*problem_->forward, noise_time, values.z);
  return goes_on;
}

void settle_outside(const Problem& problem, double t, ConstView x, Prediction& values) {
  std::vector<bool> has_left(x.rows);
  for (const auto& boundary : problem.boundaries) boundary->settle(t, x, values.y, has_left);
  for (size_t i = 0; i < x.rows; ++i) {
    if (!has_left[i]) continue;
    for (size_t c = 0; c < values.z.cols(); ++c) values.z(i, c) = 0;
    values.is_outside[i] = values.is_exercised[i] = false;
  }
}

}  // namespace treebsde::model_tree

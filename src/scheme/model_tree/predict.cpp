#include "scheme/model_tree/predict.h"

#include <cmath>

#include "event/layers.h"
#include "function/differences.h"
#include "scheme/model_tree/node_fit.h"

namespace treebsde::model_tree {
namespace {

void blend(double share, ConstView other, View values) {
  for (size_t i = 0; i < values.size(); ++i) {
    values.data[i] += share * (other.data[i] - values.data[i]);
  }
}

class Predictor {
 public:
  Predictor(const Problem& problem, const Model& model)
      : problem_(&problem), model_(&model), fit_(problem, model) {}

  Prediction at_time(double t, ConstView x_before) {
    const std::vector<double>& times = model_->times;
    const double slack = date_slack(problem_->span());
    const size_t node = model_->step_at(t + slack);
    if (node == model_->steps.size()) return at_node(node, x_before);
    Matrix moved;
    const ConstView x = state_after(problem_->events, t, x_before, moved);
    const bool knows_one_state = node == 0 && problem_->start_box.size() == 0;
    Prediction now = knows_one_state ? near_start(x) : continuation(node, x);
    const bool is_on_node = t - times[node] <= slack;
    if (!is_on_node) {
      const Prediction next = at_node(node + 1, x);
      const double share = (t - times[node]) / model_->dt(node);
      blend(share, next.y, now.y);
      blend(share, next.z, now.z);
      if (node + 1 < model_->steps.size()) now.is_outside = next.is_outside;
      if (knows_one_state && model_->steps.size() == 1) now.is_outside.assign(x.rows, true);
    }
    settle(node, t, x_before, now);
    return now;
  }

 private:
  Prediction at_node(size_t node, ConstView x) {
    const size_t last = model_->steps.size() - 1;
    Matrix moved;
    const ConstView after = state_after(problem_->events, model_->times[node], x, moved);
    Prediction result = node > last ? at_horizon(after) : continuation(node, after);
    settle(std::min(node, last), model_->times[node], x, result);
    return result;
  }

  Prediction at_horizon(ConstView x) const {
    const double t = problem_->horizon;
    Prediction result{Matrix(x.rows, problem_->m()), Matrix(x.rows, problem_->m() * problem_->d()),
                      std::vector<bool>(x.rows), std::vector<bool>(x.rows)};
    problem_->terminal(t, x, result.y);
    if (problem_->terminal_z) {
      problem_->terminal_z(t, x, result.z);
    } else if (problem_->terminal.traits().has_gradient) {
      Matrix gradient(x.rows, x.cols);
      problem_->terminal.gradient(t, x, gradient);
      Diffusion diffusion;
      problem_->forward->diffusion(t, x, diffusion);
      diffusion.gradient_times(gradient, result.z);
    } else {
      result.z = z_of(problem_->terminal, problem_->m(), *problem_->forward, t, x);
    }
    return result;
  }

  Prediction continuation(size_t step, ConstView x) {
    fit_.predict(step, x, {});
    Prediction result{Matrix(fit_.y()), Matrix(fit_.z()), std::vector<bool>(x.rows),
                      std::vector<bool>(x.rows)};
    const auto mark_outside = [&](const double* values, double low, double high) {
      const double slack = 1e-9 * std::max(std::abs(low), std::abs(high));
      for (size_t i = 0; i < x.rows; ++i) {
        if (values[i] < low - slack || values[i] > high + slack) result.is_outside[i] = true;
      }
    };
    const FittedStep& fitted = fit_.step();
    for (size_t j = 0; j < x.cols; ++j) {
      mark_outside(x.col(j), fitted.region(j, 0), fitted.region(j, 1));
    }
    // In many dimensions a state can be ordinary in each coordinate and yet far from every path.
    const Matrix& leaves = fitted.tree.leaves();
    for (size_t k = 0; k < fitted.features.size(); ++k) {
      if (fitted.features[k]->kind == Feature::Kind::kCoordinate) continue;
      const double* lows = leaves.col(LeafLayout::low(k));
      const double* highs = leaves.col(LeafLayout::high(k));
      mark_outside(fit_.feature_map().inputs().col(k),
                   *std::min_element(lows, lows + leaves.rows()),
                   *std::max_element(highs, highs + leaves.rows()));
    }
    return result;
  }

  // Where step 0 knows only x0, the shape around it is borrowed from the next time.
  Prediction near_start(ConstView x) {
    Matrix x0(1, x.cols);
    fill_rows(problem_->forward->x0(), x0);
    state_after(problem_->events, problem_->start, x0, x0);
    const Prediction start = continuation(0, x0);
    const Prediction later_start = at_node(1, x0);
    Prediction result = at_node(1, x);
    const auto anchor = [&](const Matrix& now, const Matrix& later, Matrix& values) {
      for (size_t c = 0; c < values.cols(); ++c) {
        for (size_t i = 0; i < x.rows; ++i) values(i, c) += now(0, c) - later(0, c);
      }
    };
    anchor(start.y, later_start.y, result.y);
    anchor(start.z, later_start.z, result.z);
    result.is_outside = continuation(0, x).is_outside;
    result.is_exercised.assign(x.rows, false);
    return result;
  }

  // Where the contract ends, Z is that of the amount paid.
  void settle(size_t step, double t, ConstView x, Prediction& result) const {
    Settlement events;
    events.prepare(problem_->events, t, x, result.y, model_->steps[step].least_value());
    if (events.is_empty()) return;
    Decisions decisions;
    events.apply(result.y, decisions);
    result.y.assign(events.expected());
    result.is_exercised = events.chosen(problem_->own_m());
    Matrix goes_on;
    goes_on.assign(x.rows, problem_->m(), 1);
    events.carry(decisions, goes_on);
    Matrix ended_z(result.z);
    events.carry(decisions, result.z);
    if (mean_size(goes_on) == 1) return;
    events.carry_z(*problem_->forward, ended_z);
    for (size_t c = 0; c < ended_z.cols(); ++c) {
      for (size_t i = 0; i < x.rows; ++i) {
        if (goes_on(i, c % problem_->m()) == 0) result.z(i, c) = ended_z(i, c);
      }
    }
  }

  const Problem* problem_;
  const Model* model_;
  NodeFit fit_;
};

}  // namespace

Prediction predict(const Problem& problem, const Model& model, double t, ConstView x) {
  // The functions of a problem need not exist beyond its boundary, so the start stands in there.
  Matrix paid(x.rows, problem.m());
  std::vector<bool> has_left(x.rows);
  for (const auto& boundary : problem.boundaries) boundary->settle(t, x, paid, has_left);
  Matrix inside(x);
  for (size_t i = 0; i < x.rows; ++i) {
    for (size_t j = 0; has_left[i] && j < x.cols; ++j) inside(i, j) = problem.forward->x0()[j];
  }
  Prediction result = Predictor(problem, model).at_time(t, inside);
  for (size_t i = 0; i < x.rows; ++i) {
    if (!has_left[i]) continue;
    for (size_t j = 0; j < paid.cols(); ++j) result.y(i, j) = paid(i, j);
    for (size_t c = 0; c < result.z.cols(); ++c) result.z(i, c) = 0;
    result.is_outside[i] = result.is_exercised[i] = false;
  }
  Prediction own{Matrix(result.y.view().columns(0, problem.own_m())),
                 {},
                 result.is_outside,
                 result.is_exercised};
  take_layer(result.z, problem.m(), problem.own_m(), 0, own.z);
  return own;
}

}  // namespace treebsde::model_tree

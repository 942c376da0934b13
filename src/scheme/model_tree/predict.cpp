#include "scheme/model_tree/predict.h"

#include <algorithm>
#include <cmath>

#include "base/rows.h"
#include "event/layers.h"
#include "scheme/model_tree/look_ahead.h"

namespace treebsde::model_tree {
namespace {

// The slope through an update is taken over this share of W's last spread, which is too short to
// span a trigger or the edge of a leaf.
constexpr double kShortMove = 1e-7;

void blend(double share, ConstView other, View values) {
  for (size_t i = 0; i < values.size(); ++i) {
    values.data[i] += share * (other.data[i] - values.data[i]);
  }
}

class Predictor {
 public:
  Predictor(const Problem& problem, const Model& model, double t, size_t n_paths)
      : problem_(&problem),
        model_(&model),
        values_(problem, model),
        t_(t),
        node_(model.step_at(t + date_slack(problem.span()))),
        n_paths_(n_paths) {}

  Prediction at(ConstView x) {
    Prediction result = before_events(x);
    if (!problem_->updates.due(t_).empty()) follow_updates(x, result);
    return result;
  }

 private:
  bool is_at_horizon() const { return node_ == model_->steps.size(); }

  // Its Z does not follow an update of the state.
  Prediction before_events(ConstView x_before) {
    if (is_at_horizon()) return values_.approach(node_, x_before).before;
    Matrix moved;
    const ConstView x = state_after(problem_->events, t_, x_before, moved);
    Prediction result = after_events(x);
    settle_outside(*problem_, t_, x, result);
    values_.carry(node_, t_, t_, x_before, result);
    return result;
  }

  Prediction after_events(ConstView x) {
    const double elapsed = t_ - model_->times[node_];
    const bool is_on_node = elapsed <= date_slack(problem_->span());
    if (!is_on_node && needs_look_ahead(*problem_, *model_, node_)) {
      return look_ahead(*problem_, *model_, node_, t_, x, n_paths_);
    }
    const bool knows_one_state = node_ == 0 && problem_->start_box.size() == 0;
    Prediction now = knows_one_state ? near_start(x) : values_.after(node_, x);
    if (is_on_node) return now;
    const Prediction next = values_.approach(node_ + 1, x).before;
    blend(elapsed / model_->dt(node_), next.y, now.y);
    blend(elapsed / model_->dt(node_), next.z, now.z);
    for (size_t i = 0; i < x.rows; ++i) {
      now.is_outside[i] = next.is_outside[i] || (now.is_outside[i] && !knows_one_state);
    }
    return now;
  }

  // Where step 0 knows only x0, the shape around it is borrowed from the next time.
  Prediction near_start(ConstView x) {
    Matrix x0(1, x.cols);
    fill_rows(problem_->forward->x0(), x0);
    state_after(problem_->events, problem_->start, x0, x0);
    const Prediction start = values_.after(0, x0);
    const Prediction later_start = values_.approach(1, x0).before;
    Prediction result = values_.approach(1, x).before;
    const auto anchor = [&](const Matrix& now, const Matrix& later, Matrix& values) {
      for (size_t c = 0; c < values.cols(); ++c) {
        for (size_t i = 0; i < x.rows; ++i) values(i, c) += now(0, c) - later(0, c);
      }
    };
    anchor(start.y, later_start.y, result.y);
    anchor(start.z, later_start.z, result.z);
    result.is_outside = values_.after(0, x).is_outside;
    result.is_exercised.assign(x.rows, false);
    return result;
  }

  // The states after a move of `size` in one Brownian motion.
  Matrix pushed(ConstView x, size_t motion, double size) const {
    Diffusion b;
    problem_->forward->diffusion(is_at_horizon() ? t_ - 3 * date_slack(problem_->span()) : t_, x,
                                 b);
    Matrix dw, result(x.rows, x.cols);
    dw.assign(x.rows, problem_->d(), 0);
    std::fill_n(dw.col(motion), x.rows, size);
    b.times_noise(dw, result);
    for (size_t i = 0; i < x.size(); ++i) result.data()[i] += x.data[i];
    return result;
  }

  Matrix updated(ConstView x) const {
    Matrix moved;
    return Matrix(state_after(problem_->events, t_, x, moved));
  }

  // Where a push and the updates give another state in one order than in the other, Z after the
  // updates says nothing of Z before them. It is then the slope of Y itself.
  void follow_updates(ConstView x, Prediction& result) {
    const double size = kShortMove * std::sqrt(problem_->span());
    const Matrix after = updated(x);
    const size_t m = problem_->m();
    for (size_t l = 0; l < problem_->d(); ++l) {
      const Matrix ahead = pushed(x, l, size);
      const std::vector<size_t> rows =
          differing_rows(after, pushed(after, l, size), updated(ahead));
      if (rows.empty()) continue;
      const Matrix above = before_events(pick_rows(ahead, rows)).y;
      const Matrix below = before_events(pushed(pick_rows(x, rows), l, -size)).y;
      for (size_t j = 0; j < m; ++j) {
        for (size_t k = 0; k < rows.size(); ++k) {
          // On a trigger, the slope is that of the state's own side.
          const double up = above(k, j) - result.y(rows[k], j);
          const double down = result.y(rows[k], j) - below(k, j);
          result.z(rows[k], j + m * l) = (std::abs(up) < std::abs(down) ? up : down) / size;
        }
      }
    }
  }

  static std::vector<size_t> differing_rows(ConstView origin, ConstView a, ConstView b) {
    std::vector<size_t> rows;
    for (size_t i = 0; i < a.rows; ++i) {
      for (size_t j = 0; j < a.cols; ++j) {
        const double slack = 1e-4 * std::abs(a(i, j) - origin(i, j)) + 1e-14 * std::abs(a(i, j));
        if (std::abs(a(i, j) - b(i, j)) <= slack) continue;
        rows.push_back(i);
        break;
      }
    }
    return rows;
  }

  const Problem* problem_;
  const Model* model_;
  NodeValues values_;
  double t_;
  size_t node_;
  size_t n_paths_;
};

}  // namespace

Prediction predict(const Problem& problem, const Model& model, double t, ConstView x,
                   size_t n_paths) {
  // The functions of a problem need not exist beyond its boundary, so the start stands in there.
  Matrix unused(x.rows, problem.m());
  std::vector<bool> has_left(x.rows);
  for (const auto& boundary : problem.boundaries) boundary->settle(t, x, unused, has_left);
  Matrix inside(x);
  for (size_t i = 0; i < x.rows; ++i) {
    for (size_t j = 0; has_left[i] && j < x.cols; ++j) inside(i, j) = problem.forward->x0()[j];
  }
  Prediction result = Predictor(problem, model, t, n_paths).at(inside);
  settle_outside(problem, t, x, result);
  Prediction own = result;
  own.y.assign(result.y.view().columns(0, problem.own_m()));
  take_layer(result.z, problem.m(), problem.own_m(), 0, own.z);
  return own;
}

}  // namespace treebsde::model_tree

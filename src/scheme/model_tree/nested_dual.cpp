#include "scheme/model_tree/nested_dual.h"

#include <cmath>
#include <numeric>

#include "base/rows.h"
#include "paths/stored_paths.h"
#include "scheme/model_tree/sweep.h"

namespace treebsde::model_tree {
namespace {

constexpr size_t kFirstInner = 4;
constexpr size_t kGrowth = 3;
// A choice is called once it would be the same this many standard errors either way.
constexpr double kMargin = 2.5;
// A few paths can miss a skewed spread, so it is taken to be at least this share of the usual one.
constexpr double kLeastSpread = 0.5;

class NestedDual {
 public:
  NestedDual(const Problem& problem, const Model& model, const NestedPlan& plan, StreamKey key)
      : problem_(&problem),
        model_(&model),
        plan_(plan),
        noise_(key),
        inner_noise_({key.seed, key.purpose, ~key.block}),
        fit_(problem, model),
        inner_fit_(problem, model),
        dual_(plan.side) {}

  void run(Tally& tally) {
    const auto paths = make_paths(problem_->dynamics(model_->drift_shift), model_->times);
    paths->start(noise_, plan_.n_outer);
    rule_.start(*problem_, paths->x());
    dual_.start(rule_.value());
    while (paths->node() > 0) {
      paths->step_back();
      step_back(*paths);
    }
    const double sign = plan_.side == Side::kHolder ? 1 : -1;
    for (size_t i = 0; i < plan_.n_outer; ++i) {
      const double gap = sign * (dual_.value()(i, 0) - rule_.value()(i, 0));
      tally.sums("gap", 1)(0, 0) += gap;
      tally.sums("gap2", 1)(0, 0) += gap * gap;
    }
    tally.sums("steps", 1)(0, 0) +=
        static_cast<double>(n_steps_ + plan_.n_outer * model_->steps.size());
  }

 private:
  void step_back(const Paths& paths) {
    const size_t node = paths.node();
    fit_.complete(node, paths);
    const StepNoise& noise = fit_.noise();
    rule_.cross_boundary(paths.exits());
    dual_.cross_boundary(paths.exits());
    rule_.advance(fit_, noise, rule_newton_);
    dual_.advance(fit_, noise, dual_newton_);
    if (fit_.events().asks(plan_.side)) {
      Matrix change = find_continuation(node, paths.x());
      for (size_t i = 0; i < change.rows(); ++i) change(i, 0) -= rule_.value()(i, 0);
      rule_.shift(change);
      dual_.shift(change);
    }
    rule_.cross_date(fit_, rule_newton_);
    dual_.cross_date(fit_, dual_newton_);
  }

  // The rule's value after this date's events, as exactly as each path's choice needs it.
  Matrix find_continuation(size_t node, ConstView x) {
    const size_t rows = x.rows;
    Matrix means(fit_.y());
    std::vector<double> counts(rows), sums(rows), squares(rows), margins(rows, 1e100);
    double usual_square = 0;
    for (size_t done = 0, total = kFirstInner; done < plan_.most_inner;
         done = total, total *= kGrowth) {
      std::vector<size_t> origins;
      for (const size_t i : close_calls(means, margins)) {
        if (counts[i] == static_cast<double>(done)) origins.insert(origins.end(), total - done, i);
      }
      if (origins.empty()) break;
      sweep_inner(node, x, origins, [&](size_t i, double value) {
        const double error = value - fit_.y()(i, 0);
        counts[i] += 1;
        sums[i] += error;
        squares[i] += error * error;
      });
      if (done == 0) {
        usual_square = std::accumulate(squares.begin(), squares.end(), 0.0) /
                       static_cast<double>(origins.size());
      }
      for (size_t i = 0; i < rows; ++i) {
        if (counts[i] == 0) continue;
        means(i, 0) = fit_.y()(i, 0) + sums[i] / counts[i];
        const double square =
            std::max(squares[i] / counts[i], kLeastSpread * kLeastSpread * usual_square);
        margins[i] = kMargin * std::sqrt(square / counts[i]);
      }
    }
    return means;
  }

  // The paths on which foresight would choose otherwise somewhere in the range that is in doubt.
  std::vector<size_t> close_calls(ConstView means, const std::vector<double>& margins) const {
    Matrix low(means.rows, 1);
    Matrix high(means.rows, 1);
    for (size_t i = 0; i < means.rows; ++i) {
      const double gap = dual_.value()(i, 0) - rule_.value()(i, 0);
      low(i, 0) = std::min(means(i, 0) - margins[i], fit_.y()(i, 0)) + std::min(gap, 0.0);
      high(i, 0) = std::max(means(i, 0) + margins[i], fit_.y()(i, 0)) + std::max(gap, 0.0);
    }
    Decisions at_low, at_high;
    fit_.events().apply(low, at_low, plan_.side);
    fit_.events().apply(high, at_high, plan_.side);
    std::vector<size_t> close;
    for (size_t i = 0; i < means.rows; ++i) {
      bool differs = false;
      for (size_t k = 0; k < at_low.size(); ++k)
        differs = differs || at_low[k](i, 0) != at_high[k](i, 0);
      if (differs) close.push_back(i);
    }
    return close;
  }

  // Calls take(origin, value) for a fresh path from each origin.
  template <class Take>
  void sweep_inner(size_t node, ConstView x, const std::vector<size_t>& origins, Take take) {
    StoredPaths paths(
        problem_->dynamics(model_->drift_shift),
        {model_->times.begin() + static_cast<std::ptrdiff_t>(node), model_->times.end()});
    const size_t size = block_size(*problem_);
    for (size_t first = 0; first < origins.size(); first += size) {
      const std::vector<size_t> part(&origins[first],
                                     &origins[first] + std::min(size, origins.size() - first));
      paths.start_from(inner_noise_, pick_rows(x, part));
      inner_.start(*problem_, paths.x());
      while (paths.node() > 0) {
        paths.step_back();
        const size_t step = node + paths.node();
        inner_fit_.complete(step, paths);
        inner_.cross_boundary(paths.exits());
        inner_.advance(inner_fit_, inner_fit_.noise(), inner_newton_);
        if (step > node) inner_.cross_date(inner_fit_, inner_newton_);
      }
      for (size_t k = 0; k < part.size(); ++k) take(part[k], inner_.value()(k, 0));
    }
    n_steps_ += origins.size() * (model_->steps.size() - node);
  }

  const Problem* problem_;
  const Model* model_;
  NestedPlan plan_;
  PseudoRandomNoise noise_, inner_noise_;
  NodeFit fit_, inner_fit_;
  Sweep rule_, dual_, inner_;
  Newton rule_newton_, dual_newton_, inner_newton_;
  size_t n_steps_ = 0;
};

}  // namespace

void add_nested_gaps(const Problem& problem, const Model& model, const NestedPlan& plan,
                     StreamKey key, Tally& tally) {
  NestedDual(problem, model, plan, key).run(tally);
}

}  // namespace treebsde::model_tree

#include "scheme/model_tree/branching.h"

#include <cmath>
#include <numeric>

#include "function/differences.h"
#include "paths/backward_paths.h"
#include "scheme/model_tree/sweep.h"
#include "scheme/model_tree/wide_tails.h"

namespace treebsde::model_tree {
namespace {

// Rows come in four equal groups: branch a, its opposite, branch b, its opposite.
constexpr size_t kGroups = 4;

// Below this share of f's own size, a second difference is rounding.
constexpr double kRounding = 1e-11;

class Brancher {
 public:
  Brancher(const Problem& problem, const Model& model, size_t step, size_t size, StreamKey key)
      : problem_(&problem),
        model_(&model),
        step_(step),
        rows_(size / kGroups),
        stream_(key),
        fit_(problem, model) {}

  Matrix run() {
    const auto fork = model_->times.begin() + static_cast<std::ptrdiff_t>(step_);
    BackwardPaths trunk(*problem_->forward, {model_->times.begin(), fork + 1}, model_->tilt);
    Matrix x0(rows_, problem_->n());
    fill_rows(problem_->forward->x0(), x0);
    trunk.start(
        x0, [&](size_t step, Matrix& dw) { draw(rows_, model_->dt(step), dw); },
        widen_tails(*fork, problem_->d(), rows_, path_weights_));

    std::vector<size_t> origins(kGroups * rows_);
    for (size_t i = 0; i < origins.size(); ++i) origins[i] = i % rows_;
    BackwardPaths branches(*problem_->forward, {fork, model_->times.end()}, model_->tilt);
    branches.start(pick_rows(trunk.x(), origins),
                   [&](size_t offset, Matrix& dw) { draw_branches(offset, dw); });
    std::vector<Sweep> sweeps(1);
    sweeps[0].start(*problem_, branches.x());
    sweep_back(branches, step_, sweeps);
    return carry_to_start(trunk, remainder());
  }

 private:
  void draw(size_t rows, double dt, Matrix& dw) {
    dw.resize(rows, problem_->d());
    stream_.fill_normal(dw.data(), dw.size(), std::sqrt(dt));
  }

  void draw_branches(size_t offset, Matrix& dw) {
    Matrix both;
    draw(2 * rows_, model_->dt(step_ + offset), both);
    const double sign = offset == 0 ? -1 : 1;
    dw.resize(kGroups * rows_, both.cols());
    for (size_t run = 0; run < 2 * both.cols(); ++run) {
      const double* from = both.data() + run * rows_;
      double* to = dw.data() + 2 * run * rows_;
      for (size_t i = 0; i < rows_; ++i) {
        to[i] = from[i];
        to[rows_ + i] = sign * from[i];
      }
    }
  }

  void sweep_back(BackwardPaths& paths, size_t first_step, std::vector<Sweep>& sweeps) {
    while (paths.node() > 0) {
      paths.step_back();
      const size_t step = first_step + paths.node();
      fit_.complete(step, paths.x(), paths.dw());
      for (Sweep& sweep : sweeps) sweep.step_back(fit_, model_->dt(step), paths.dw(), nudge_);
    }
  }

  // Turns the four groups' nudged points into base + reach (a + b, -a - b, a - b, b - a).
  void spread_corners(ConstView base, const std::vector<double>& reach, View nudged) const {
    for (size_t c = 0; c < base.cols; ++c) {
      for (size_t i = 0; i < rows_; ++i) {
        double* point = nudged.col(c) + i;
        const double centre = base(i, c);
        const double scale = reach[i] / nudge_.size;
        const double a = scale * (0.5 * (point[0] + point[rows_]) - centre);
        const double b = scale * (0.5 * (point[2 * rows_] + point[3 * rows_]) - centre);
        point[0] = centre + (a + b);
        point[rows_] = centre - (a + b);
        point[2 * rows_] = centre + (a - b);
        point[3 * rows_] = centre - (a - b);
      }
    }
  }

  // Half, so that the corners are as far off as the error is, which measures a kink fairly. Less
  // if that would take a Y that is positive throughout near zero, where f may not be defined.
  std::vector<double> choose_reach() const {
    std::vector<double> reach(rows_, 0.5);
    const ConstView y = fit_.y();
    for (size_t j = 0; j < y.cols; ++j) {
      if (*std::min_element(y.col(j), y.col(j) + rows_) <= 0) continue;
      for (size_t i = 0; i < y.rows; ++i) {
        const double most = 0.25 * y(i, j) * nudge_.size / std::abs(nudge_.y(i, j) - y(i, j));
        reach[i % rows_] = std::min(reach[i % rows_], std::max(most, 0.01));
      }
    }
    return reach;
  }

  // The fork's weight in the sweep's rule for the integral of f.
  double weight() const {
    const double own = step_ + 1 < model_->steps.size() ? 0.5 : 1;
    return own * model_->dt(step_) + (step_ > 0 ? 0.5 * model_->dt(step_ - 1) : 0);
  }

  // f''[a, b] / 2, by polarisation.
  Matrix remainder() {
    const std::vector<double> reach = choose_reach();
    spread_corners(fit_.y(), reach, nudge_.y);
    spread_corners(fit_.z(), reach, nudge_.z);
    fit_.driver(nudge_.y, nudge_.z, nudge_.f);
    Matrix remainder(rows_, problem_->m());
    for (size_t j = 0; j < remainder.cols(); ++j) {
      const double size = mean_size(nudge_.f.view().columns(j, 1)) +
                          mean_size(fit_.y().columns(j, 1)) / problem_->horizon;
      for (size_t i = 0; i < rows_; ++i) {
        const double* f = nudge_.f.col(j) + i;
        double difference = (f[0] + f[rows_]) - (f[2 * rows_] + f[3 * rows_]);
        if (std::abs(difference) < kRounding * size) difference = 0;
        remainder(i, j) = path_weights_[i] * weight() * difference / (8 * reach[i] * reach[i]);
      }
    }
    return remainder;
  }

  // A change at the fork reaches the start through the same weights as any other.
  Matrix carry_to_start(BackwardPaths& trunk, Matrix change) {
    if (mean_size(change) == 0) return change;
    fit_.predict(step_, trunk.x(), {});
    std::vector<Sweep> sweeps(2);
    sweeps[0].start(fit_.y());
    for (size_t i = 0; i < change.size(); ++i) change.data()[i] += fit_.y().data[i];
    sweeps[1].start(change);
    sweep_back(trunk, 0, sweeps);
    for (size_t i = 0; i < change.size(); ++i) {
      change.data()[i] = sweeps[1].value().data[i] - sweeps[0].value().data[i];
    }
    return change;
  }

  const Problem* problem_;
  const Model* model_;
  size_t step_;
  size_t rows_;
  Stream stream_;
  std::vector<double> path_weights_;
  NodeFit fit_;
  Nudge nudge_;
};

}  // namespace

void estimate_regression_bias(const Problem& problem, const Model& model, size_t step, size_t size,
                              StreamKey key, View out) {
  const Matrix samples = Brancher(problem, model, step, size, key).run();
  const auto n = static_cast<double>(samples.rows());
  for (size_t j = 0; j < samples.cols(); ++j) {
    const double* first = samples.col(j);
    const double mean = out(j, 0) = std::accumulate(first, first + samples.rows(), 0.0) / n;
    double squares = 0;
    for (size_t i = 0; i < samples.rows(); ++i) squares += std::pow(first[i] - mean, 2);
    out(j, 1) = squares / (n * (n - 1));
  }
}

}  // namespace treebsde::model_tree

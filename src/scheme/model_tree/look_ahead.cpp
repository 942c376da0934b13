#include "scheme/model_tree/look_ahead.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/rows.h"
#include "paths/stored_paths.h"
#include "random/sobol_noise.h"
#include "scheme/model_tree/start.h"

namespace treebsde::model_tree {
namespace {

constexpr size_t kNumbersPerBlock = 1U << 15U;
// About this share of the paths get a jump, however rare jumps are.
constexpr double kJumpingShare = 0.25;
// A state is outside if more than these shares of its paths are, or meet a boundary, or if the
// noise of its Z is above this share of Z.
constexpr double kMostOutside = 0.25;
constexpr double kMostAbsorbed = 0.01;
constexpr double kMostNoise = 0.05;

// Each state gets the same pairs of paths. Those of a pair differ only in the sign of their first
// increment, and over the pairs each increment has its exact mean and variance.
class CommonNoise : public Noise {
 public:
  explicit CommonNoise(size_t n_pairs) : n_pairs_(n_pairs) { points_.restart({0, 0, 0, n_pairs}); }

  void draw_extras(View normals) override {
    Matrix half(n_pairs_, normals.cols);
    points_.draw_extras(half);
    repeat(half, 1, normals);
  }

  void draw_path(const Times& times, std::vector<Matrix>& increments) override {
    std::vector<Matrix> halves(increments.size(), Matrix(n_pairs_, increments[0].cols()));
    points_.draw_path(times, halves);
    for (size_t step = 0; step < halves.size(); ++step) {
      match_moments(times[step + 1] - times[step], step > 0, halves[step]);
      repeat(halves[step], step == 0 ? -1 : 1, increments[step]);
    }
  }

 private:
  static void match_moments(double variance, bool centres, View half) {
    const auto n = static_cast<double>(half.rows);
    for (size_t l = 0; l < half.cols; ++l) {
      double* first = half.col(l);
      double* last = first + half.rows;
      const double mean = centres ? std::accumulate(first, last, 0.0) / n : 0;
      const double found = std::inner_product(first, last, first, 0.0) / n - mean * mean;
      const double scale = std::sqrt(variance / found);
      std::transform(first, last, first, [=](double w) { return scale * (w - mean); });
    }
  }

  void repeat(ConstView half, double sign, View whole) const {
    for (size_t l = 0; l < whole.cols; ++l) {
      for (size_t i = 0; i < whole.rows; ++i) {
        whole(i, l) = (i % 2 == 0 ? 1 : sign) * half(i / 2 % n_pairs_, l);
      }
    }
  }

  size_t n_pairs_;
  SobolNoise points_;
};

Dynamics ahead_dynamics(const Problem& problem, double t, double end) {
  Dynamics dynamics = problem.dynamics();
  // The updates of the step's end are left to the node.
  dynamics.horizon = end;
  dynamics.keeps_noise = true;
  dynamics.splits_exits = false;
  dynamics.least_jumps = kJumpingShare * problem.span() / (end - t);
  return dynamics;
}

bool updates_within(const Problem& problem, double from, double to) {
  return std::any_of(problem.updates.begin(), problem.updates.end(), [=](const auto& event) {
    const Dates& dates = event->dates();
    const auto next =
        std::lower_bound(dates.times().begin(), dates.times().end(), from - dates.slack());
    return next != dates.times().end() && *next <= to + dates.slack();
  });
}

Matrix side_by_side(ConstView left, ConstView right) {
  Matrix both(left.rows, left.cols + right.cols);
  std::copy_n(right.data, right.size(), std::copy_n(left.data, left.size(), both.data()));
  return both;
}

// The paths of a block of states. Those of state k are the rows from k n_paths on.
class Fan {
 public:
  Fan(const Problem& problem, const Model& model, size_t node, double t, ConstView x,
      size_t n_paths)
      : problem_(&problem),
        n_paths_(n_paths),
        t_(t),
        dt_(model.times[node] - t),
        x_(x),
        paths_(ahead_dynamics(problem, t, model.times[node]), {t, model.times[node]}),
        values_(problem, model),
        end_(values_.approach(node, walk())) {
    // The value after the events is rough only where two leaves meet, and its mean Z is known.
    const bool knows_slope_after = node < model.steps.size() && problem.boundaries.empty() &&
                                   !updates_within(problem, t + 3 * slack(), model.times[node]);
    if (!knows_slope_after) end_.goes_on.assign(end_.goes_on.rows(), problem.m(), 0);
    z_and_u_ = side_by_side(end_.before.z, values_.jump_term(node, paths_.x_next()));
    f_.resize(z_and_u_.rows(), problem.m());
    problem.driver(model.times[node] - 3 * slack(), paths_.x_next(), end_.before.y, z_and_u_, f_);
  }

  // `usual_z` has a size of Z for each component, against which to judge noise where Z is small.
  Prediction sum_up(const std::vector<double>& usual_z) const {
    const size_t m = problem_->m();
    const Matrix value = path_values();
    Matrix z_and_u = surviving_means(z_and_u_);
    Prediction result{means(value), Matrix(z_and_u.view().columns(0, end_.before.z.cols()))};
    const Matrix z_after = means(end_.after.z);
    const Matrix goes_on = means(end_.goes_on);
    for (size_t k = 0; k < x_.rows; ++k) {
      const auto first = end_.before.is_outside.begin() + static_cast<std::ptrdiff_t>(k * n_paths_);
      const auto n_outside = std::count(first, first + static_cast<std::ptrdiff_t>(n_paths_), true);
      const bool meets_boundary = absorbed_share(k) > kMostAbsorbed;
      result.is_outside[k] = meets_boundary || share_of(n_outside) > kMostOutside;
      for (size_t j = 0; j < m && !meets_boundary; ++j) {
        const double noise = correct_z(value, goes_on(k, j), z_after, k, j, result.z);
        const double size = std::max(size_of_z(result.z, k, j), usual_z[j % usual_z.size()]);
        if (noise > kMostNoise * size) result.is_outside[k] = true;
      }
    }
    // The trapezoidal rule for the driver.
    std::copy_n(result.z.data(), result.z.size(), z_and_u.data());
    Matrix f(x_.rows, m);
    problem_->driver(t_, x_, result.y, z_and_u, f);
    const Matrix later_f = surviving_means(f_);
    for (size_t i = 0; i < f.size(); ++i) {
      const double stays = 1 - absorbed_share(i % x_.rows);
      result.y.data()[i] += 0.5 * dt_ * (f.data()[i] - stays * later_f.data()[i]);
    }
    return result;
  }

 private:
  double slack() const { return date_slack(problem_->span()); }
  double share_of(std::ptrdiff_t count) const {
    return static_cast<double>(count) / static_cast<double>(n_paths_);
  }
  double survival(size_t i) const {
    return paths_.exits() != nullptr ? paths_.exits()->survival(i, 0) : 1;
  }
  double weight(size_t i) const {
    return problem_->forward->jumps() != nullptr ? paths_.jump_weights()(i, 0) : 1;
  }

  ConstView walk() {
    std::vector<size_t> origins(x_.rows * n_paths_);
    for (size_t i = 0; i < origins.size(); ++i) origins[i] = i / n_paths_;
    CommonNoise noise(n_paths_ / 2);
    paths_.start_from(noise, pick_rows(x_, origins));
    paths_.step_back();
    return paths_.x_next();
  }

  template <class Term>
  double mean(size_t k, Term term) const {
    double total = 0;
    for (size_t i = k * n_paths_; i < (k + 1) * n_paths_; ++i) total += term(i);
    return total / static_cast<double>(n_paths_);
  }

  template <class Weight>
  Matrix weighted_means(ConstView values, Weight weight_of) const {
    Matrix result(x_.rows, values.cols);
    for (size_t k = 0; k < x_.rows; ++k) {
      const double total = std::max(mean(k, weight_of), 1e-300);
      for (size_t c = 0; c < values.cols; ++c) {
        result(k, c) = mean(k, [&](size_t i) { return weight_of(i) * values(i, c); }) / total;
      }
    }
    return result;
  }

  Matrix means(ConstView values) const {
    return weighted_means(values, [this](size_t i) { return weight(i); });
  }

  Matrix surviving_means(ConstView values) const {
    return weighted_means(values, [this](size_t i) { return survival(i); });
  }

  double absorbed_share(size_t k) const {
    return 1 - mean(k, [this](size_t i) { return survival(i); }) /
                   mean(k, [this](size_t i) { return weight(i); });
  }

  // Without the weights of favoured jumps.
  Matrix path_values() const {
    Matrix value(f_.rows(), f_.cols());
    for (size_t j = 0; j < value.cols(); ++j) {
      for (size_t i = 0; i < value.rows(); ++i) {
        const double paid = paths_.exits() != nullptr ? paths_.exits()->paid(i, j) : 0;
        value(i, j) = (survival(i) * (end_.before.y(i, j) + dt_ * f_(i, j)) + paid) / weight(i);
      }
    }
    return value;
  }

  double size_of_z(ConstView z, size_t k, size_t j) const {
    double square = 0;
    for (size_t c = j; c < z.cols; c += problem_->m()) square += z(k, c) * z(k, c);
    return std::sqrt(square);
  }

  // The mean of the paths' Z lacks what jumps of the value and updates of the state add. That shows
  // in the regression of what it leaves on the first increment. Returns the noise of the result.
  double correct_z(ConstView value, double goes_on, ConstView z_after, size_t k, size_t j,
                   View z) const {
    const ConstView dw = paths_.increments().front();
    const size_t m = problem_->m();
    const double dt = paths_.step_times()[1] - t_;
    const double total = mean(k, [this](size_t i) { return weight(i); }) * dt;
    const auto n_pairs = static_cast<double>(n_paths_) / 2;
    const auto rough = [&](size_t i) { return value(i, j) - goes_on * end_.after.y(i, j); };
    std::vector<double> change(dw.cols);
    double variance = 0;
    for (size_t i = k * n_paths_; i < (k + 1) * n_paths_; i += 2) {
      double left = (rough(i) - rough(i + 1)) / 2;
      for (size_t l = 0; l < dw.cols; ++l) {
        left -= (z(k, j + m * l) - goes_on * z_after(k, j + m * l)) * dw(i, l);
      }
      for (size_t l = 0; l < dw.cols; ++l) {
        const double term = weight(i) * left * dw(i, l) / (total * n_pairs);
        change[l] += term;
        variance += term * term;
      }
    }
    // Sobol points leave next to no noise in two dimensions. In more, a change that is mostly noise
    // is shrunk, as by James and Stein.
    const double square = std::inner_product(change.begin(), change.end(), change.begin(), 0.0);
    const auto n_normals = static_cast<double>(dw.cols * paths_.increments().size());
    variance = std::max(variance - square / n_pairs, 0.0) * std::max(1 - 2 / n_normals, 0.0);
    const double kept = square > variance ? 1 - variance / square : 0;
    for (size_t l = 0; l < dw.cols; ++l) z(k, j + m * l) += kept * change[l];
    return std::sqrt(variance);
  }

  const Problem* problem_;
  size_t n_paths_;
  double t_;
  double dt_;
  ConstView x_;
  StoredPaths paths_;
  NodeValues values_;
  Approach end_;
  Matrix z_and_u_;
  Matrix f_;
};

std::vector<double> usual_sizes_of_z(const Problem& problem, const Model& model) {
  const Start start = model_start(problem, model);
  std::vector<double> sizes(start.y.cols());
  for (size_t c = 0; c < start.z.cols(); ++c) sizes[c % sizes.size()] += std::pow(start.z(0, c), 2);
  for (size_t j = 0; j < sizes.size(); ++j) {
    sizes[j] = std::max(std::sqrt(sizes[j]), std::abs(start.y(0, j)) / std::sqrt(problem.span()));
  }
  return sizes;
}

}  // namespace

bool needs_look_ahead(const Problem& problem, const Model& model, size_t step) {
  const double end = model.times[step + 1];
  const DueEvents due = problem.events.due(end);
  const auto is_dated = [](const Event* event) { return !event->dates().is_all_times(); };
  return step + 1 == model.steps.size() || problem.breaks.contains(end) ||
         std::any_of(due.begin(), due.end(), is_dated) ||
         updates_within(problem, model.times[step], end);
}

Prediction look_ahead(const Problem& problem, const Model& model, size_t step, double t,
                      ConstView x, size_t n_paths) {
  Prediction result{Matrix(x.rows, problem.m()), Matrix(x.rows, problem.m() * problem.d())};
  const std::vector<double> usual_z = usual_sizes_of_z(problem, model);
  const size_t n_steps = with_updates(problem.dynamics(), {t, model.times[step + 1]}).size() - 1;
  const size_t numbers = n_paths * (problem.width() + n_steps * problem.d() / 8);
  const size_t size = std::max<size_t>(kNumbersPerBlock / numbers, 1);
  for (size_t first = 0; first < x.rows; first += size) {
    std::vector<size_t> rows(std::min(size, x.rows - first));
    std::iota(rows.begin(), rows.end(), first);
    const Matrix states = pick_rows(x, rows);
    const Prediction part = Fan(problem, model, step + 1, t, states, n_paths).sum_up(usual_z);
    put_rows(part.y, rows, result.y);
    put_rows(part.z, rows, result.z);
    for (size_t k = 0; k < rows.size(); ++k) result.is_outside[rows[k]] = part.is_outside[k];
  }
  return result;
}

}  // namespace treebsde::model_tree

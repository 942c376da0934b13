#include "scheme/theta/group.h"

#include <cmath>
#include <numeric>

#include "base/simd.h"

namespace treebsde::theta {

Group::Group(const Problem& problem, const Scheme& scheme, Team& team,
             std::vector<cart::Grower>& growers)
    : problem_(problem),
      scheme_(scheme),
      team_(team),
      growers_(growers),
      paths_(make_paths(problem.dynamics(), scheme.times)) {}

void Group::start(std::uint64_t id, size_t n_paths) {
  plain_noise_.restart({scheme_.seed, Purpose::kTheta, id});
  paths_->start(scheme_.centres_noise ? static_cast<Noise&>(centred_noise_) : plain_noise_,
                n_paths);
  has_converged_ = true;
  measures_noise_ = id == 1 && scheme_.pruning == cart::Validation::kNone;
  noise_bias_.assign(problem_.m(), 0);
  if (scheme_.pruning != cart::Validation::kNone) {
    const bool has_halves = scheme_.pruning == cart::Validation::kTestSample;
    folds_ = cart::Folds::in_turn(n_paths, has_halves ? 2 : scheme_.n_folds);
  }
  values_.assign(n_paths, problem_.m() * (1 + problem_.d()), 0);
  problem_.final_value(x(), y());
  if (problem_.choice() != nullptr) earned_.assign(y());
  const View f = implicit_.clear_driver(n_paths, problem_.m());
  if (!scheme_.needs_terminal_z()) return;
  terminal_z(problem_, scheme_, x(), z());
  problem_.driver(t(), x(), y(), z(), f);
}

bool Group::step_back() {
  // The step that ends on a break reads the driver on its own side.
  if (problem_.breaks.contains(t())) {
    problem_.driver(problem_.breaks.just_before(t()), x(), y(), z(), implicit_.driver());
  }
  paths_->step_back();
  const size_t m = problem_.m();
  const double dt = scheme_.dt(node());
  const double theta2 = scheme_.theta2;
  const ConstView noise = paths_->dw();
  for (size_t column = 0; column < z().cols; ++column) {
    simd::for_each(
        values_.rows(),
        [z = z().col(column), y = y().col(column % m), f = implicit_.driver().col(column % m),
         dw = noise.col(column / m), of_y = 1 / (theta2 * dt), of_f = (1 - scheme_.theta1) / theta2,
         of_z = (1 - theta2) / theta2](size_t i) {
          z[i] = (of_y * y[i] + of_f * f[i]) * dw[i] - of_z * z[i];
        });
  }
  accrue(y(), (1 - scheme_.theta3) * dt);
  accrue(earned_, (1 - scheme_.theta3) * dt);
  check_values(t(), values_);
  return node() > 0;
}

void Group::accrue(View value, double duration) {
  simd::for_each(value.size(),
                 [=, f = implicit_.driver().data](size_t i) { value.data[i] += duration * f[i]; });
}

const cart::Predictors& Group::sort_predictors(bool with_obstacle) {
  predictors_.sort(predictors_at(problem_, t(), x(), with_obstacle, predictor_storage_), team_);
  return predictors_;
}

void Group::regress(cart::PackedTrees* kept) {
  sort_predictors();
  if (measures_noise_) z_responses_.assign(z());
  std::vector<cart::PackedTrees> trees(kept != nullptr ? values_.cols() : 0);
  team_.for_each(values_.cols(), [&](size_t column, size_t thread) {
    fit(column, growers_[thread], kept != nullptr ? &trees[column] : nullptr);
  });
  for (const cart::PackedTrees& tree : trees) kept->append(tree);
  if (!implicit_.solve(problem_, scheme_, node(), x(), z(), y())) has_converged_ = false;
  accrue(earned_, scheme_.theta3 * scheme_.dt(node()));
  if (measures_noise_) measure_noise_bias();
}

// A leaf's mean is off by about a residual over the root of its size. Moving Z that far both ways
// changes the mean of the driver only where it is curved.
void Group::measure_noise_bias() {
  const View fitted = z();
  const double share = 1 / std::sqrt(static_cast<double>(std::min(scheme_.z_leaf, fitted.rows)));
  Matrix f(fitted.rows, problem_.m());
  Matrix moved(fitted.rows, fitted.cols);
  for (const double side : {-1.0, 0.0, 1.0}) {
    simd::for_each(moved.size(), [=, to = moved.data(), raw = z_responses_.data()](size_t i) {
      to[i] = fitted.data[i] + side * share * (raw[i] - fitted.data[i]);
    });
    problem_.driver(t(), x(), y(), moved, f);
    const double weight = (side == 0 ? -1 : 0.5) * scheme_.dt(node()) / f.rows();
    for (size_t j = 0; j < f.cols(); ++j) {
      noise_bias_[j] += weight * std::accumulate(f.col(j), f.col(j) + f.rows(), 0.0);
    }
  }
}

void Group::fit(size_t column, cart::Grower& grower, cart::PackedTrees* kept) {
  double* values = values_.col(column);
  const cart::Limits limits{column < problem_.m() ? scheme_.y_leaf : scheme_.z_leaf};
  if (scheme_.pruning == cart::Validation::kNone) {
    const cart::Tree& tree = grower.grow(predictors_, values, limits, {}, values);
    if (kept != nullptr) kept->append(tree);
    return;
  }
  const cart::Selection selection =
      cart::validate(grower, predictors_, values, limits, scheme_.pruning, folds_);
  const cart::Tree tree = selection.pruning.subtree(selection.best_alpha(scheme_.n_std_errors));
  predict(tree, predictors_.x(), values);
  if (kept != nullptr) kept->append(tree);
}

std::vector<cart::Tree> Group::learn_to_stop(size_t min_leaf) {
  const ConstView inputs = sort_predictors(true).x();
  const ConstView obstacle = inputs.columns(inputs.cols - problem_.m(), problem_.m());
  Matrix gain(earned_.view());
  for (size_t i = 0; i < gain.size(); ++i) gain.data()[i] -= obstacle.data[i];
  check_values(t(), gain);
  std::vector<cart::Tree> rule(problem_.m());
  team_.for_each(rule.size(), [&](size_t j, size_t thread) {
    rule[j] = growers_[thread].grow(predictors_, gain.col(j), {min_leaf});
  });
  return rule;
}

void Group::stop(const std::vector<cart::Tree>& rule) {
  const ConstView inputs = predictors_at(problem_, t(), x(), true, predictor_storage_);
  const ConstView obstacle = inputs.columns(inputs.cols - problem_.m(), problem_.m());
  std::vector<double> gain(inputs.rows);
  for (size_t j = 0; j < problem_.m(); ++j) {
    predict(rule.at(j), inputs, gain.data());
    for (size_t i = 0; i < inputs.rows; ++i) {
      if (gain[i] < 0) values_(i, j) = earned_(i, j) = obstacle(i, j);
    }
  }
  problem_.driver(t(), x(), y(), z(), implicit_.driver());
}

void Group::summarise(double* out) const {
  const size_t n = values_.rows();
  for (size_t column = 0; column < values_.cols(); ++column) {
    const double* values = column < earned_.cols() ? earned_.col(column) : values_.col(column);
    out[column] = simd::sum(n, [=](size_t i) { return values[i]; }) / static_cast<double>(n);
  }
  out = std::copy(noise_bias_.begin(), noise_bias_.end(), out + values_.cols());
  *out = has_converged_ ? 0 : 1;
}

}  // namespace treebsde::theta

#include "scheme/model_tree/features/profile_lines.h"

namespace treebsde::model_tree {

ProfileLines::ProfileLines(const Problem& problem, const Feature& profile)
    : problem_(&problem), profile_(&profile), axes_{profile.parameters} {}

size_t ProfileLines::crossing(size_t j) const {
  if (profile_->kind != Feature::Kind::kProfileNorm) return nodes_.rows() / 2;
  return axes_.parameters(j, Axes::kWeight) < 0 ? nodes_.rows() - 1 : 0;
}

void ProfileLines::place_nodes(size_t n_nodes) {
  nodes_.resize(n_nodes, problem_->n());
  rates_.resize(n_nodes, problem_->n());
  line_.resize(n_nodes, problem_->n());
  for (size_t j = 0; j < nodes_.cols(); ++j) {
    const size_t axis = is_ridge() ? 0 : j;
    const double weight = is_ridge() ? axes_.parameters(j, Axes::kWeight) : 1;
    for (size_t i = 0; i < n_nodes; ++i) {
      const double s = axes_.parameters(axis, Axes::kLow) + static_cast<double>(i) * spacing(axis);
      nodes_(i, j) = is_ridge() ? axes_.on_line(j, s) : axes_.to_x(j, s);
      rates_(i, j) = weight * axes_.rate(j, nodes_(i, j));
    }
    std::fill_n(line_.col(j), n_nodes, nodes_(crossing(j), j));
  }
}

double ProfileLines::spacing(size_t axis) const {
  return (axes_.parameters(axis, Axes::kHigh) - axes_.parameters(axis, Axes::kLow)) /
         static_cast<double>(nodes_.rows() - 1);
}

Matrix ProfileLines::positions(ConstView x) const {
  Matrix cells;
  cells.assign(x.rows, count(), 0);
  for (size_t j = 0; j < x.cols; ++j) {
    double* s = cells.col(is_ridge() ? 0 : j);
    const double weight = is_ridge() ? axes_.parameters(j, Axes::kWeight) : 1;
    for (size_t i = 0; i < x.rows; ++i) s[i] += weight * axes_.to_v(j, x(i, j));
  }
  for (size_t axis = 0; axis < count(); ++axis) {
    for (size_t i = 0; i < x.rows; ++i) {
      cells(i, axis) = (cells(i, axis) - axes_.parameters(axis, Axes::kLow)) / spacing(axis);
    }
  }
  return cells;
}

size_t ProfileLines::start_node(size_t axis, size_t n_nodes) const {
  const std::vector<double>& x0 = problem_->forward->x0();
  double s = is_ridge() ? 0 : axes_.to_v(axis, x0[axis]);
  for (size_t j = 0; is_ridge() && j < x0.size(); ++j) {
    s += axes_.parameters(j, Axes::kWeight) * axes_.to_v(j, x0[j]);
  }
  const double low = axes_.parameters(axis, Axes::kLow);
  const double share =
      std::clamp((s - low) / (axes_.parameters(axis, Axes::kHigh) - low), 0.0, 1.0);
  return static_cast<size_t>(std::lround(share * static_cast<double>(n_nodes - 1)));
}

ConstView ProfileLines::states(size_t axis) {
  if (is_ridge()) return nodes_;
  std::fill_n(line_.col(axis_), line_.rows(), nodes_(crossing(axis_), axis_));
  std::copy_n(nodes_.col(axis), line_.rows(), line_.col(axis));
  axis_ = axis;
  return line_;
}

// One block serves all the axes, which is exact if each coordinate moves on its own.
void ProfileLines::measure_motion(double t, Matrix& drift, Matrix& variance) {
  const size_t rows = nodes_.rows();
  Matrix of_states(rows, nodes_.cols());
  problem_->forward->drift(t, nodes_, of_states);
  problem_->forward->diffusion(t, nodes_, diffusion_);
  variance.resize(rows, nodes_.cols());
  diffusion_.variances(variance);
  drift.assign(rows, count(), 0);
  for (size_t j = 0; j < nodes_.cols(); ++j) {
    double* total = drift.col(is_ridge() ? 0 : j);
    for (size_t i = 0; i < rows; ++i) {
      const double ito = axes_.is_log(j) ? 0.5 * variance(i, j) / nodes_(i, j) : 0;
      total[i] += rates_(i, j) * (of_states(i, j) - ito);
      variance(i, j) *= rates_(i, j) * rates_(i, j);
    }
  }
  if (!is_ridge()) return;
  Matrix loading(rows, problem_->d());
  diffusion_.gradient_times(rates_, loading);
  variance.assign(rows, 1, 0);
  for (size_t l = 0; l < loading.cols(); ++l) {
    for (size_t i = 0; i < rows; ++i) variance(i, 0) += loading(i, l) * loading(i, l);
  }
}

void ProfileLines::z_on_line(double t, ConstView slopes, Matrix& z) {
  const size_t rows = nodes_.rows();
  gradient_.resize(rows, nodes_.cols());
  for (size_t j = 0; j < nodes_.cols(); ++j) {
    if (is_ridge() || j == axis_) {
      for (size_t i = 0; i < rows; ++i) gradient_(i, j) = slopes(i, axis_) * rates_(i, j);
    } else {
      std::fill_n(gradient_.col(j), rows, slopes(crossing(j), j) * rates_(crossing(j), j));
    }
  }
  problem_->forward->diffusion(t, is_ridge() ? nodes_ : line_, diffusion_);
  z.resize(rows, problem_->d());
  diffusion_.gradient_times(gradient_, z);
}

}  // namespace treebsde::model_tree

#include "paths/stored_paths.h"

#include <cmath>

#include "base/simd.h"
#include "base/team.h"

namespace treebsde {
namespace {

void spread_over(ConstView box, Noise& noise, View x) {
  noise.draw_end({0, 1}, x);
  for (size_t j = 0; j < x.cols; ++j) {
    for (size_t i = 0; i < x.rows; ++i) {
      x(i, j) = box(j, 0) + (box(j, 1) - box(j, 0)) * 0.5 * std::erfc(x(i, j) * std::sqrt(0.5));
    }
  }
}

}  // namespace

StoredPaths::StoredPaths(Dynamics dynamics, Times times)
    : Paths(std::move(dynamics), std::move(times)),
      step_times_(with_updates(dynamics_, times_)),
      absorbs_(dynamics_.absorbs()),
      is_updated_(times_.size()),
      states_(times_.size()),
      before_(times_.size()),
      sums_(times_.size()),
      exits_(times_.size()) {}

void StoredPaths::start(Noise& noise, size_t n_paths) {
  states_[0].resize(n_paths, dynamics_.process->dim());
  if (dynamics_.start_box.size() == 0) {
    fill_rows(dynamics_.process->x0(), states_[0]);
  } else {
    spread_over(dynamics_.start_box, noise, states_[0]);
  }
  update(0);
  step_forward(noise);
}

void StoredPaths::start_from(Noise& noise, ConstView x) {
  states_[0].assign(x);
  is_updated_[0] = false;
  step_forward(noise);
}

void StoredPaths::step_back() {
  checkpoint();
  --node_;
}

void StoredPaths::update(size_t node) {
  const double t = times_[node];
  const auto is_due = [t](const auto& event) { return event->dates().contains(t); };
  is_updated_[node] = t < dynamics_.horizon &&
                      std::any_of(dynamics_.updates.begin(), dynamics_.updates.end(), is_due);
  if (!is_updated_[node]) return;
  before_[node].assign(states_[node]);
  stepper_.update(dynamics_, t, states_[node]);
}

void StoredPaths::step_forward(Noise& noise) {
  increments_.resize(step_times_.size() - 1);
  for (Matrix& increment : increments_)
    increment.resize(states_[0].rows(), dynamics_.process->noise_dim());
  if (!increments_.empty()) noise.draw_path(step_times_, increments_);
  size_t step = 0;
  for (node_ = 0; node_ + 1 < times_.size(); ++node_) {
    step = step_to_next(step);
    update(node_ + 1);
  }
  if (is_cut() && !dynamics_.keeps_noise) increments_.clear();
}

size_t StoredPaths::step_to_next(size_t step) {
  Matrix& next = states_[node_ + 1];
  ConstView from = x();
  if (absorbs_) exits_[node_].reset(from.rows, dynamics_.value_dim);
  if (is_cut()) sums_[node_].assign(from.rows, increments_[step].cols(), 0);
  while (true) {
    const double t = step_times_[step];
    const double end = step_times_[step + 1];
    const ConstView dw = increments_[step++];
    next.resize(from.rows, from.cols);
    stepper_.step(dynamics_, t, end - t, from, dw, next, exits_[node_]);
    if (is_cut()) {
      simd::for_each(dw.size(),
                     [dw, sum = sums_[node_].data()](size_t i) { sum[i] += dw.data[i]; });
    }
    if (end == times_[node_ + 1]) return step;
    stepper_.update(dynamics_, end, next);
    std::swap(between_, next);
    from = between_;
  }
}

}  // namespace treebsde

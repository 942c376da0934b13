#include "paths/stored_paths.h"

#include <cmath>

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
      states_(times_.size()),
      increments_(times_.size() - 1) {}

void StoredPaths::start(Noise& noise, size_t n_paths) {
  states_[0].resize(n_paths, dynamics_.process->dim());
  if (dynamics_.start_box.size() == 0) {
    fill_rows(dynamics_.process->x0(), states_[0]);
  } else {
    spread_over(dynamics_.start_box, noise, states_[0]);
  }
  step_forward(noise);
}

void StoredPaths::start_from(Noise& noise, ConstView x) {
  states_[0].assign(x);
  step_forward(noise);
}

void StoredPaths::step_back() {
  checkpoint();
  --node_;
}

void StoredPaths::step_forward(Noise& noise) {
  const Process& process = *dynamics_.process;
  const size_t rows = states_[0].rows();
  for (Matrix& increment : increments_) increment.resize(rows, process.noise_dim());
  if (!increments_.empty()) noise.draw_path(times_, increments_);
  for (node_ = 0; node_ < increments_.size(); ++node_) {
    checkpoint();
    const double t = times_[node_];
    const double dt = times_[node_ + 1] - t;
    Matrix& next = states_[node_ + 1];
    next.resize(rows, process.dim());
    if (dynamics_.drift_shift.empty()) {
      process.step(t, dt, x(), dw(), next);
    } else {
      scratch_.assign(dw());
      process.step_shifted(t, dt, x(), scratch_, dynamics_.drift_shift, next);
    }
    check_states(t + dt, next);
  }
}

}  // namespace treebsde

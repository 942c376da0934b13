#include "paths/backward_paths.h"

#include <cmath>
#include <sstream>

#include "base/errors.h"
#include "base/simd.h"
#include "base/team.h"

namespace treebsde {

void check_states(double t, ConstView x) {
  if (simd::all_finite(x.data, x.size())) return;
  std::ostringstream message;
  message << "The forward paths blew up by t = " << t
          << ". Check the drift and diffusion of `forward`, or raise `n_steps`.";
  throw Diverged(message.str());
}

BackwardPaths::BackwardPaths(const Process& forward, std::vector<double> times,
                             std::vector<double> tilt)
    : forward_(&forward),
      times_(std::move(times)),
      tilt_(std::move(tilt)),
      states_(times_.size()),
      increments_(times_.size() - 1) {}

void BackwardPaths::start(StreamKey key, size_t n_paths, const MoveEnds& move_ends) {
  stream_.emplace(key);
  node_ = times_.size() - 1;
  is_bridge_ = forward_->order() == StepOrder::kExact;
  states_[0].resize(n_paths, forward_->dim());
  if (is_bridge_) {
    w_.resize(n_paths, forward_->noise_dim());
    stream_->fill_normal(w_.data(), w_.size(), std::sqrt(times_.back()));
    if (move_ends) move_ends(w_);
    place_on_bridge();
    check_states(times_.back(), x());
    return;
  }
  for (size_t step = 0; step < node_; ++step) {
    checkpoint();
    Matrix& dw = increments_[step];
    dw.resize(n_paths, forward_->noise_dim());
    stream_->fill_normal(dw.data(), dw.size(), std::sqrt(times_[step + 1] - times_[step]));
  }
  if (move_ends) bend_increments(move_ends);
  fill_rows(forward_->x0(), states_[0]);
  step_forward();
}

void BackwardPaths::bend_increments(const MoveEnds& move_ends) {
  w_.assign(increments_[0].rows(), increments_[0].cols(), 0);
  for (const Matrix& increment : increments_) {
    simd::for_each(w_.size(), [w = w_.data(), dw = increment.data()](size_t i) { w[i] += dw[i]; });
  }
  Matrix ends(w_);
  move_ends(ends);
  for (size_t step = 0; step < increments_.size(); ++step) {
    const double share = (times_[step + 1] - times_[step]) / (times_.back() - times_.front());
    simd::for_each(w_.size(),
                   [share, w = w_.data(), end = ends.data(),
                    dw = increments_[step].data()](size_t i) { dw[i] += share * (end[i] - w[i]); });
  }
}

void BackwardPaths::start(ConstView x, const std::function<void(size_t step, Matrix& dw)>& draw,
                          const MoveEnds& move_ends) {
  node_ = times_.size() - 1;
  is_bridge_ = false;
  states_[0].assign(x);
  for (size_t step = 0; step < node_; ++step) draw(step, increments_[step]);
  if (move_ends) bend_increments(move_ends);
  step_forward();
}

void BackwardPaths::step_forward() {
  for (size_t step = 0; step + 1 < times_.size(); ++step) {
    checkpoint();
    const double dt = times_[step + 1] - times_[step];
    Matrix& next = states_[step + 1];
    next.resize(states_[0].rows(), forward_->dim());
    if (tilt_.empty()) {
      forward_->step(times_[step], dt, states_[step], increments_[step], next);
    } else {
      w_.assign(increments_[step]);
      forward_->step_tilted(times_[step], dt, states_[step], w_, tilt_, next);
    }
    check_states(times_[step + 1], next);
  }
}

void BackwardPaths::step_back() {
  checkpoint();
  --node_;
  if (!is_bridge_) return;
  Matrix& increment = increments_[0];
  if (node_ == 0) {
    increment.assign(w_);
    fill_rows(forward_->x0(), states_[0]);
    return;
  }
  const double share = 1 - times_[node_] / times_[node_ + 1];
  increment.resize(w_.rows(), w_.cols());
  stream_->fill_normal(increment.data(), increment.size(), std::sqrt(share * times_[node_]));
  simd::for_each(w_.size(), [share, w = w_.data(), dw = increment.data()](size_t i) {
    dw[i] += share * w[i];
    w[i] -= dw[i];
  });
  place_on_bridge();
}

void BackwardPaths::place_on_bridge() {
  const double t = times_[node_];
  if (tilt_.empty()) return forward_->state_at(t, w_, states_[0]);
  add_tilt(tilt_, t, w_, states_[0]);
  forward_->state_at(t, states_[0], states_[0]);
}

}  // namespace treebsde

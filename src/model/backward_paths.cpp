#include "model/backward_paths.h"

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

BackwardPaths::BackwardPaths(const ForwardProcess& forward, std::vector<double> times,
                             std::vector<double> tilt)
    : forward_(&forward),
      times_(std::move(times)),
      tilt_(std::move(tilt)),
      states_(times_.size()),
      increments_(times_.size() - 1) {}

void BackwardPaths::start(StreamKey key, size_t n_paths) {
  stream_.emplace(key);
  node_ = times_.size() - 1;
  is_bridge_ = forward_->order() == StepOrder::kExact;
  states_[0].resize(n_paths, forward_->dim());
  if (is_bridge_) {
    w_.resize(n_paths, forward_->noise_dim());
    stream_->fill_normal(w_.data(), w_.size(), std::sqrt(times_.back()));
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
  fill_rows(forward_->x0(), states_[0]);
  step_forward();
}

void BackwardPaths::start(ConstView x, const std::function<void(size_t step, Matrix& dw)>& draw) {
  node_ = times_.size() - 1;
  is_bridge_ = false;
  states_[0].assign(x);
  for (size_t step = 0; step < node_; ++step) draw(step, increments_[step]);
  step_forward();
}

void BackwardPaths::step_forward() {
  for (size_t step = 0; step + 1 < times_.size(); ++step) {
    checkpoint();
    const double dt = times_[step + 1] - times_[step];
    Matrix& next = states_[step + 1];
    next.resize(states_[0].rows(), forward_->dim());
    forward_->step(times_[step], dt, states_[step], tilted(increments_[step], dt), next);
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
  forward_->state_at(times_[node_], tilted(w_, times_[node_]), states_[0]);
}

ConstView BackwardPaths::tilted(ConstView w, double duration) {
  if (tilt_.empty()) return w;
  // A bridge is held for every block of a training sample, so it shifts inside its state.
  Matrix& out = is_bridge_ ? states_[0] : tilted_;
  out.resize(w.rows, w.cols);
  for (size_t k = 0; k < w.cols; ++k) {
    simd::for_each(w.rows, [from = w.col(k), to = out.col(k),
                            shift = tilt_[k] * duration](size_t i) { to[i] = from[i] + shift; });
  }
  return out;
}

}  // namespace treebsde

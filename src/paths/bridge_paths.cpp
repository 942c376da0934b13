#include "paths/bridge_paths.h"

#include "base/simd.h"
#include "base/team.h"

namespace treebsde {

void BridgePaths::start(Noise& noise, size_t n_paths) {
  noise_ = &noise;
  node_ = times_.size() - 1;
  x_.resize(n_paths, dynamics_.process->dim());
  w_.resize(n_paths, dynamics_.process->noise_dim());
  noise.draw_end(times_, w_);
  place_states();
  check_states(times_.back(), x_);
}

void BridgePaths::step_back() {
  checkpoint();
  if (--node_ == 0) {
    dw_.assign(w_);
    fill_rows(dynamics_.process->x0(), x_);
    return;
  }
  dw_.resize(w_.rows(), w_.cols());
  noise_->draw_bridge(times_, node_, dw_);
  simd::for_each(w_.size(),
                 [share = bridge_share(times_, node_), w = w_.data(), dw = dw_.data()](size_t i) {
                   dw[i] += share * w[i];
                   w[i] -= dw[i];
                 });
  place_states();
}

void BridgePaths::place_states() {
  const double elapsed = times_[node_] - times_[0];
  if (dynamics_.drift_shift.empty()) return dynamics_.process->state_at(elapsed, w_, x_);
  add_shift(dynamics_.drift_shift, elapsed, w_, x_);
  dynamics_.process->state_at(elapsed, x_, x_);
}

}  // namespace treebsde

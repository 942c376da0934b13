#include "random/noise.h"

#include <cmath>

#include "base/simd.h"
#include "base/team.h"

namespace treebsde {

void Noise::draw_end(const Times& times, View w) {
  kept_.resize(times.size() - 1);
  for (Matrix& increment : kept_) increment.resize(w.rows, w.cols);
  draw_path(times, kept_);
  for (size_t step = 1; step < kept_.size(); ++step) {
    simd::for_each(w.size(), [now = kept_[step].data(), before = kept_[step - 1].data()](size_t i) {
      now[i] += before[i];
    });
  }
  std::copy_n(kept_.back().data(), w.size(), w.data);
}

void Noise::draw_bridge(const Times& times, size_t step, View surprise) {
  simd::for_each(surprise.size(), [=, rest = 1 - bridge_share(times, step),
                                   end = kept_[step].data(), start = kept_[step - 1].data()](
                                      size_t i) { surprise.data[i] = rest * end[i] - start[i]; });
}

void PseudoRandomNoise::draw_path(const Times& times, std::vector<Matrix>& increments) {
  for (size_t step = 0; step < increments.size(); ++step) {
    checkpoint();
    Matrix& dw = increments[step];
    stream_.fill_normal(dw.data(), dw.size(), std::sqrt(times[step + 1] - times[step]));
  }
}

void PseudoRandomNoise::draw_end(const Times& times, View w) {
  stream_.fill_normal(w.data, w.size(), std::sqrt(times.back() - times.front()));
}

void PseudoRandomNoise::draw_bridge(const Times& times, size_t step, View surprise) {
  const double variance = bridge_share(times, step) * (times[step] - times[0]);
  stream_.fill_normal(surprise.data, surprise.size(), std::sqrt(variance));
}

void MappedNoise::draw_path(const Times& times, std::vector<Matrix>& increments) {
  plain_->draw_path(times, increments);
  for (Matrix& increment : increments) map(increment);
}

void MappedNoise::draw_end(const Times& times, View w) {
  plain_->draw_end(times, w);
  map(w);
}

void MappedNoise::draw_bridge(const Times& times, size_t step, View surprise) {
  plain_->draw_bridge(times, step, surprise);
  map(surprise);
}

}  // namespace treebsde

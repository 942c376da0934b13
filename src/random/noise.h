// The increments of a Brownian motion W, for one block of paths at a time.
//
// A block is drawn in one of two ways: whole, or from its end backward, which needs no storage.
// Every matrix comes sized, as paths x d.
#pragma once

#include <optional>
#include <vector>

#include "base/matrix.h"
#include "random/stream.h"

namespace treebsde {

using Times = std::vector<double>;

class Noise {
 public:
  virtual ~Noise() = default;

  // Standard normal numbers beside W, for its jumps. They are drawn before the path.
  virtual void draw_extras(View normals) = 0;

  // The increment over each step.
  virtual void draw_path(const Times& times, std::vector<Matrix>& increments) = 0;

  // The increment over all the steps together. By default a whole path is drawn and kept.
  virtual void draw_end(const Times& times, View w);

  // After draw_end(), for each step from the last to step 1: its increment, less the mean of that
  // given W at the step's end.
  virtual void draw_bridge(const Times& times, size_t step, View surprise);

 private:
  std::vector<Matrix> kept_;  // W at the end of each step
};

// The share of W at a step's end that is the mean of the step's increment.
inline double bridge_share(const Times& times, size_t step) {
  return 1 - (times[step] - times[0]) / (times[step + 1] - times[0]);
}

// Independent paths.
class PseudoRandomNoise : public Noise {
 public:
  explicit PseudoRandomNoise(StreamKey key = {}) : stream_(key) {}

  void restart(StreamKey key) { stream_ = Stream(key); }

  void draw_extras(View normals) override { stream_.fill_normal(normals.data, normals.size()); }
  void draw_path(const Times& times, std::vector<Matrix>& increments) override;
  void draw_end(const Times& times, View w) override;
  void draw_bridge(const Times& times, size_t step, View surprise) override;

 private:
  Stream stream_;
};

// Another noise under a linear map that is the same for every step, and so commutes with a bridge.
class MappedNoise : public Noise {
 public:
  explicit MappedNoise(Noise& plain) : plain_(&plain) {}

  void draw_extras(View normals) final { plain_->draw_extras(normals); }
  void draw_path(const Times& times, std::vector<Matrix>& increments) final;
  void draw_end(const Times& times, View w) final;
  void draw_bridge(const Times& times, size_t step, View surprise) final;

 private:
  virtual void map(View noise) = 0;

  Noise* plain_;
};

}  // namespace treebsde

// What one jump does to the state. Its methods are called from many threads.
#pragma once

#include <limits>
#include <utility>
#include <vector>

#include "function/function.h"

namespace treebsde {

class Jump {
 public:
  virtual ~Jump() = default;

  virtual size_t n_marks() const { return 1; }
  // Moves the states x (paths x n), by independent standard normal `marks` (paths x n_marks()).
  virtual void move(double t, ConstView marks, View x) const = 0;
  // Whether it multiplies coordinates by a factor that does not depend on the state.
  virtual bool scales() const { return false; }
  // The mean change of coordinate j over itself. It is NaN unless the jump scales.
  virtual double mean_return(size_t /*j*/) const {
    return std::numeric_limits<double>::quiet_NaN();
  }
  // The user's function at one fixed mark, as a function of (t, x). It is empty if there is none.
  virtual Function typical_move() const { return {}; }
};

// Multiplies some coordinates by one and the same exp(J).
class ScalingJump : public Jump {
 public:
  ScalingJump(std::vector<size_t> columns, double mean_return)
      : columns_(std::move(columns)), mean_return_(mean_return) {}

  void move(double t, ConstView marks, View x) const final;
  bool scales() const final { return true; }
  double mean_return(size_t j) const final;

 private:
  // J, which rises with the mark.
  virtual double size(double mark) const = 0;

  std::vector<size_t> columns_;  // rising
  double mean_return_;
};

class LognormalJump : public ScalingJump {
 public:
  LognormalJump(std::vector<size_t> columns, double mean, double sd);

 private:
  double size(double mark) const override { return mean_ + sd_ * mark; }

  double mean_, sd_;
};

// J is exponential with rate `up` with probability p, and otherwise minus one with rate `down`.
class KouJump : public ScalingJump {
 public:
  KouJump(std::vector<size_t> columns, double p, double up, double down);

 private:
  double size(double mark) const override;

  double p_, up_, down_;
};

// The user's function, which gets uniform numbers in the place of Z.
class CustomJump : public Jump {
 public:
  // A state below `lowest` is an error.
  CustomJump(Function move, size_t n_marks, std::vector<double> lowest)
      : move_(std::move(move)), n_marks_(n_marks), lowest_(std::move(lowest)) {}

  size_t n_marks() const override { return n_marks_; }
  void move(double t, ConstView marks, View x) const override;
  Function typical_move() const override;

 private:
  Function move_;
  size_t n_marks_;
  std::vector<double> lowest_;
};

}  // namespace treebsde

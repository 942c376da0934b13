// A fitted model, frozen, from which a process reads Y and its derivatives in the state. It needs
// no process itself, so a guide does not depend on the guides before it.
#pragma once

#include <memory>
#include <vector>

#include "scheme/model_tree/features/feature_map.h"
#include "scheme/model_tree/model.h"

namespace treebsde::model_tree {

struct Guide {
  // Its driver and its events are not read, and of its process only the start.
  Problem problem;
  // Without steps it stands for the guess that Y is the terminal function and Z is zero.
  Model model;
  // From 0 to 1: how much of the feedback is on.
  double strength = 1;

  bool is_fitted() const { return !model.steps.empty(); }
};

// What a guide says about one block of paths, linear in time between its steps. Each thread needs
// its own.
class GuideReader {
 public:
  // `noise_dim` is that of the diffusions which it will be given.
  GuideReader(const Guide& guide, size_t noise_dim);
  GuideReader(const GuideReader&) = delete;
  GuideReader& operator=(const GuideReader&) = delete;
  ~GuideReader();

  // False, at no cost, if these are the time and the states of the last call.
  bool read(double t, ConstView x);

  // The first of the steps that a fitted guide read.
  size_t step() const { return parts_.front().step; }
  ConstView y() const { return y_; }
  // Of component j, paths x n.
  ConstView gradient(size_t j) const { return gradients_[j]; }
  // The gradient times b, paths x (m d).
  void z(const Diffusion& b, Matrix& out);
  // tr(b b' H) / 2 for the Hessian H of each component, paths x m.
  void curvature(const Diffusion& b, Matrix& out);

 private:
  class Lens;
  struct Part {
    size_t step;
    double weight;
  };

  void locate(double t);
  void add_step(Part part);
  void extend(const ModelTree& tree, double weight);

  const Guide* guide_;
  std::unique_ptr<Lens> unit_;   // shows the features' gradients
  std::unique_ptr<Lens> given_;  // shows their noise under a given diffusion
  double t_ = 0;
  Matrix x_;
  std::vector<Part> parts_;
  Matrix y_;
  std::vector<Matrix> gradients_;
  TreePrediction prediction_;
  Matrix scratch_;
};

}  // namespace treebsde::model_tree

// The lines through the state space on which a profile's curves are solved, one for each axis. A
// sum's lines cross at the middle of every axis, and a norm's in the corner where the terminal
// value is least.
#pragma once

#include "scheme/model_tree/features/profile.h"
#include "scheme/problem.h"

namespace treebsde::model_tree {

class ProfileLines {
 public:
  ProfileLines(const Problem& problem, const Feature& profile);

  bool is_ridge() const { return profile_->kind == Feature::Kind::kRidgeProfile; }
  bool is_sum() const { return profile_->kind == Feature::Kind::kProfileSum; }
  size_t count() const { return n_axes(*profile_); }

  // Puts this many nodes on each line, evenly from end to end.
  void place_nodes(size_t n_nodes);
  double spacing(size_t axis) const;

  // The node nearest the start, on a line of `n_nodes`.
  size_t start_node(size_t axis, size_t n_nodes) const;

  // Row i has every axis at its node i.
  ConstView nodes() const { return nodes_; }
  // Where states lie on each axis (paths x axes), counted in cells from its first node.
  Matrix positions(ConstView x) const;

  // The states (nodes x n) of one line. They last until the next call.
  ConstView states(size_t axis);

  // The drift and the variance of each axis at its nodes (nodes x axes).
  void measure_motion(double t, Matrix& drift, Matrix& variance);

  // Z (nodes x d) on the last line asked for, from each curve's slopes (nodes x axes).
  void z_on_line(double t, ConstView slopes, Matrix& z);

 private:
  // The node of axis j at which the lines cross.
  size_t crossing(size_t j) const;

  const Problem* problem_;
  const Feature* profile_;
  Axes axes_;
  Matrix nodes_;
  Matrix rates_;  // at them, the derivative of each coordinate's axis by the coordinate
  Matrix line_;
  size_t axis_ = 0;
  Matrix gradient_;
  Diffusion diffusion_;
};

}  // namespace treebsde::model_tree

// Profiles: curves along a few axes of the state, which change with time and combine into a
// feature.
//
// With v_j the coordinate x_j or its logarithm, a sum or a norm of profiles has each v_j as an
// axis, and a ridge profile has the one axis sum_j w_j v_j.
#pragma once

#include <cmath>

#include "scheme/model_tree/features/feature.h"

namespace treebsde::model_tree {

// Columns of a profile's parameters, which have a row for each coordinate.
struct Axes {
  enum Column : size_t {
    kFloor = 0,      // if positive, v_j is the logarithm of x_j, which is held above this
    kLow = 1,        // the least value on axis j that has a node
    kHigh = 2,       // and the greatest
    kWeight = 3,     // w_j; in a norm, the sign of the terminal value's slope in x_j
    kOrigin = 4,     // a ridge is solved along the line v = origin + s direction, where s is
    kDirection = 5,  // the value on its axis
    kWidth = 6,
  };

  ConstView parameters;

  bool is_log(size_t j) const { return parameters(j, kFloor) > 0; }
  double to_v(size_t j, double x) const {
    return is_log(j) ? std::log(std::max(x, parameters(j, kFloor))) : x;
  }
  double to_x(size_t j, double v) const { return is_log(j) ? std::exp(v) : v; }
  // The derivative of v_j by x_j.
  double rate(size_t j, double x) const { return is_log(j) ? 1 / x : 1; }
  // Coordinate j of the state on a ridge's line.
  double on_line(size_t j, double s) const {
    return to_x(j, parameters(j, kOrigin) + s * parameters(j, kDirection));
  }
};

inline size_t n_axes(const Feature& profile) {
  return profile.kind == Feature::Kind::kRidgeProfile ? 1 : profile.parameters.rows();
}

// The coefficients of cubic B-splines that pass near `values` (nodes x axes, evenly spaced).
Matrix spline_through(ConstView values);

// The same for one curve, and in a second column for its mean after a Gaussian step of `sd` cells.
// Empty if the step is too short for the cells to give that mean, or spans all of them.
Matrix spline_and_mean(ConstView values, double sd);

void evaluate_profile_sum(const Feature& feature, double time_left, ConstView x, FeatureValues out);

// Its curvature lacks (1 - power) / (2 value) times the product of its own noise.
void evaluate_profile_norm(const Feature& feature, double time_left, ConstView x,
                           FeatureValues out);

inline double norm_power(const Feature& norm) {
  return std::ldexp(1, static_cast<int>(norm.index));
}

// The value on a ridge's axis, and its gradient.
void evaluate_ridge_axis(const Feature& feature, ConstView x, FeatureValues out);

// A ridge's axis over one step, on each path.
struct RidgeStep {
  const double* noise;     // grad(s) b dW
  const double* variance;  // of that noise
  double* curvature;  // gets the profile's noise of second and higher order, whose mean is zero
};

// Turns values on a ridge's axis into those of its profile, and gives the profile's slopes. The
// step's curvature may be null.
void complete_ridge(const Feature& ridge, double time_left, size_t n_paths, RidgeStep step,
                    double* value, double* slope);

}  // namespace treebsde::model_tree

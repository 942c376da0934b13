// A summary phi(t, x) of the state, on which the trees split and the leaves regress.
#pragma once

#include <memory>
#include <vector>

#include "base/matrix.h"

namespace treebsde::model_tree {

struct Feature {
  // The numbers are stored in solutions.
  enum class Kind {
    kCoordinate = 0,  // x[index]
    kUser = 1,        // column `index` of the problem's features
    kPolynomial = 2,  // a sum of one polynomial in each coordinate
    kLogLinear = 3,   // a weighted sum of logarithms
    kSoftMax = 4,     // a soft maximum of weighted coordinates, as soft as the noise still to come
  };

  // Columns of `parameters`, which has a row for each coordinate.
  enum Column : size_t {
    kAnchor = 0,    // the origin of a polynomial, or the floor under a logarithm
    kVariance = 1,  // the coordinate's variance per unit of time
    kReach = 2,     // a polynomial goes on straight beyond this distance from its origin
    kWeight = 3,    // followed, in a polynomial, by the weights of the higher powers
  };
  static constexpr size_t kMaxDegree = 6;

  Kind kind = Kind::kCoordinate;
  size_t index = 0;
  Matrix parameters;

  size_t degree() const { return parameters.cols() - kWeight; }
};

using SharedFeature = std::shared_ptr<const Feature>;
using FeatureSet = std::vector<SharedFeature>;

struct FeatureValues {
  double* value;  // paths
  View gradient;  // paths x n

  // If not null: half the sum over coordinates of `square_noise` (paths x n) times the part of
  // the Hessian that is diagonal.
  double* curvature;
  ConstView square_noise;
};

// For any kind but kUser.
void evaluate_feature(const Feature& feature, double time_left, ConstView x, FeatureValues out);

}  // namespace treebsde::model_tree

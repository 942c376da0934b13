// The form of the model in each leaf of a model tree.
//
// A row of inputs describes one path over one time step, by K features phi and their noises
// xi = grad(phi) b dW. With u the features less the leaf's centre, the value after the step is
//   a quadratic in u               the level, which is Y,
//   + sum_k (linear in u) xi_k     the slopes, which give Z,
//   + a combination of controls    second-order noise with mean zero.
#pragma once

#include <cstddef>
#include <vector>

namespace treebsde {

// Columns of the inputs.
struct InputLayout {
  std::size_t n_features;

  static std::size_t value(std::size_t k) { return k; }
  std::size_t noise(std::size_t k) const { return n_features + k; }
  // The noise that comes from feature k's own curvature.
  std::size_t curvature(std::size_t k) const { return 2 * n_features + k; }
  // xi_j xi_k less its mean, for j <= k.
  std::size_t product(std::size_t j, std::size_t k) const {
    return 3 * n_features + k * (k + 1) / 2 + j;
  }
  std::size_t width() const { return product(0, n_features); }
};

// Factor 0 is the constant 1 and factor k + 1 is u_k.
struct LeafTerm {
  enum class Role { kLevel, kSlope, kControl };
  Role role;
  std::size_t factor;
  std::size_t partner;  // a second factor, the feature of a slope, or the column of a control
};

// The first term is the intercept.
inline std::vector<LeafTerm> leaf_terms(InputLayout inputs) {
  std::vector<LeafTerm> terms;
  for (std::size_t j = 0; j <= inputs.n_features; ++j) {
    for (std::size_t k = 0; k <= j; ++k) terms.push_back({LeafTerm::Role::kLevel, j, k});
    for (std::size_t k = 0; k < inputs.n_features; ++k) {
      terms.push_back({LeafTerm::Role::kSlope, j, k});
    }
  }
  for (std::size_t column = inputs.curvature(0); column < inputs.width(); ++column) {
    terms.push_back({LeafTerm::Role::kControl, 0, column});
  }
  return terms;
}

// Columns of a leaf's parameters. Features and levels are held within the bounds stored here, so
// that a leaf does not extrapolate far.
struct LeafLayout {
  std::size_t n_features;
  std::size_t n_terms;

  static std::size_t centre(std::size_t k) { return 3 * k; }
  static std::size_t low(std::size_t k) { return 3 * k + 1; }
  static std::size_t high(std::size_t k) { return 3 * k + 2; }
  std::size_t level_low(std::size_t output) const { return width(output); }
  std::size_t level_high(std::size_t output) const { return width(output) + 1; }
  std::size_t coefficient(std::size_t output, std::size_t term) const {
    return width(output) + 2 + term;
  }
  std::size_t width(std::size_t n_outputs) const {
    return 3 * n_features + n_outputs * (2 + n_terms);
  }
};

}  // namespace treebsde

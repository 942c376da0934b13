#include "scheme/model_tree/features/feature.h"

#include <array>
#include <cmath>
#include <limits>

#include "base/fast_math.h"
#include "base/simd.h"
#include "scheme/model_tree/features/profile.h"

namespace treebsde::model_tree {
namespace {

// A feature that is the sum over coordinates j of term_of(j)(x_j).
template <class TermOf>
void evaluate_sum(ConstView x, FeatureValues out, TermOf term_of) {
  std::fill_n(out.value, x.rows, 0.0);
  simd::run([=] {
    for (size_t j = 0; j < x.cols; ++j) add_term(x, j, term_of(j), out);
  });
}

void evaluate_linear(ConstView p, ConstView x, FeatureValues out) {
  out.curvature = nullptr;
  evaluate_sum(x, out, [p](size_t j) {
    return [anchor = p(j, Feature::kAnchor), weight = p(j, Feature::kWeight)](double x_j) {
      return Derivatives{weight * (x_j - anchor), weight, 0};
    };
  });
}

template <size_t kDegree>
void evaluate_polynomial(ConstView p, double time_left, ConstView x, FeatureValues out) {
  evaluate_sum(x, out, [=](size_t j) {
    std::array<double, kDegree + 1> c{};
    for (size_t k = Feature::kWeight; k < p.cols; ++k) c[1 + k - Feature::kWeight] = p(j, k);
    // The polynomial describes the horizon; averaging it over the noise to come gives it now.
    const double variance = p(j, Feature::kVariance) * time_left;
    for (size_t k = 1; k + 2 <= kDegree; ++k) {
      double moment = 1;
      for (size_t power = k + 2; power <= kDegree; power += 2) {
        moment *=
            variance * static_cast<double>(power * (power - 1)) / static_cast<double>(power - k);
        c[k] += moment * c[power];
      }
    }
    return [c, anchor = p(j, Feature::kAnchor), reach = p(j, Feature::kReach)](double x_j) {
      const double v = fast::clamp(x_j - anchor, -reach, reach);
      Derivatives at{c[kDegree], 0, 0};
      _Pragma("GCC unroll 8") for (size_t k = 1; k <= kDegree; ++k) {
        at = {at.value * v + c[kDegree - k], at.first * v + at.value, at.second * v + 2 * at.first};
      }
      const double beyond = x_j - anchor - v;
      return Derivatives{at.value + at.first * beyond, at.first,
                         fast::select(beyond == 0, at.second, 0)};
    };
  });
}

void evaluate_log_linear(ConstView p, ConstView x, FeatureValues out) {
  evaluate_sum(x, out, [p](size_t j) {
    return [floor = p(j, Feature::kAnchor), weight = p(j, Feature::kWeight)](double x_j) {
      const double positive = fast::max(x_j, floor);
      const double inverse = 1 / positive;
      return Derivatives{weight * fast::log(positive), weight * inverse,
                         -weight * inverse * inverse};
    };
  });
}

// log sum_j E exp(s_j X_j(T)), with s_j = weight_j / sqrt(time left) and Gaussian noise.
void evaluate_soft_max(ConstView p, double time_left, ConstView x, FeatureValues out) {
  std::vector<double> totals(x.rows);
  std::fill_n(out.value, x.rows, std::numeric_limits<double>::lowest());
  simd::run([=, total = totals.data(), largest = out.value, unit = 1 / std::sqrt(time_left)] {
    const auto exponent_of = [=](size_t j) {
      const double weight = p(j, Feature::kWeight);
      return [=, slope = weight * unit, bonus = 0.5 * weight * weight * p(j, Feature::kVariance)](
                 size_t i) { return slope * x(i, j) + bonus; };
    };
    // A coordinate without weight takes no part.
    for (size_t j = 0; j < x.cols; ++j) {
      if (p(j, Feature::kWeight) == 0) continue;
      simd::loop(x.rows, [=, exponent = exponent_of(j)](size_t i) {
        largest[i] = fast::max(largest[i], exponent(i));
      });
    }
    for (size_t j = 0; j < x.cols; ++j) {
      const double slope = p(j, Feature::kWeight) * unit;
      if (slope == 0) {
        std::fill_n(out.gradient.col(j), x.rows, 0.0);
        continue;
      }
      simd::loop(x.rows, [=, exponent = exponent_of(j)](size_t i) {
        const double share = fast::rough_exp(exponent(i) - largest[i]);
        total[i] += share;
        out.gradient(i, j) = slope * share;
      });
    }
    simd::loop(x.rows, [=](size_t i) {
      out.value[i] += fast::log(total[i]);
      total[i] = 1 / total[i];
    });
    for (size_t j = 0; j < x.cols; ++j) {
      simd::loop(x.rows, [=](size_t i) { out.gradient(i, j) *= total[i]; });
      if (out.curvature == nullptr) continue;
      simd::loop(x.rows, [=, half_slope = 0.5 * p(j, Feature::kWeight) * unit](size_t i) {
        out.curvature[i] += half_slope * out.gradient(i, j) * out.square_noise(i, j);
      });
    }
  });
}

}  // namespace

void evaluate_feature(const Feature& feature, double time_left, ConstView x, FeatureValues out) {
  if (out.curvature != nullptr) std::fill_n(out.curvature, x.rows, 0.0);
  const ConstView parameters = feature.parameters;
  if (feature.kind == Feature::Kind::kCoordinate) {
    std::copy_n(x.col(feature.index), x.rows, out.value);
    std::fill_n(out.gradient.data, out.gradient.size(), 0.0);
    std::fill_n(out.gradient.col(feature.index), x.rows, 1.0);
  } else if (feature.kind == Feature::Kind::kSoftMax) {
    evaluate_soft_max(parameters, time_left, x, out);
  } else if (feature.kind == Feature::Kind::kLogLinear) {
    evaluate_log_linear(parameters, x, out);
  } else if (feature.kind == Feature::Kind::kProfileSum) {
    evaluate_profile_sum(feature, time_left, x, out);
  } else if (feature.kind == Feature::Kind::kProfileNorm) {
    evaluate_profile_norm(feature, time_left, x, out);
  } else if (feature.kind == Feature::Kind::kRidgeProfile) {
    evaluate_ridge_axis(feature, x, out);
  } else if (feature.degree() == 1) {
    evaluate_linear(parameters, x, out);
  } else if (feature.degree() == 2) {
    evaluate_polynomial<2>(parameters, time_left, x, out);
  } else {
    evaluate_polynomial<Feature::kMaxDegree>(parameters, time_left, x, out);
  }
}

}  // namespace treebsde::model_tree

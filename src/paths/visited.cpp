#include "paths/visited.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/team.h"

namespace treebsde {
namespace {

constexpr size_t kMostPaths = 4096;
constexpr size_t kLeastPaths = 128;
constexpr size_t kNumbersInSample = 1U << 16U;
// A point's reach is the distance within which it has so many neighbours. The unit is the reach of
// the loneliest of the paths that are tried, but for a few.
constexpr size_t kTriedPaths = 1024;
constexpr size_t kLonelyPaths = 16;
constexpr size_t kNeighbours = 4;
// Correlations are taken out if the sample has this many paths for each coordinate.
constexpr size_t kPathsPerCoordinate = 8;
// What earlier coordinates leave of one counts as at least this share of its spread.
constexpr double kLeastSpread = 1e-3;

double skewness(const double* values, size_t count) {
  const auto n = static_cast<double>(count);
  const double mean = std::accumulate(values, values + count, 0.0) / n;
  double square = 1e-200, cube = 0;
  for (size_t i = 0; i < count; ++i) {
    const double gap = values[i] - mean;
    square += gap * gap / n;
    cube += gap * gap * gap / n;
  }
  return cube / std::pow(square, 1.5);
}

// A long tail would make all distances look short. So a coordinate whose sample is not negative, as
// a variance is, gives way to its square root while it leans to the right.
void even_out(double* values, size_t n_sampled, size_t count) {
  if (*std::min_element(values, values + n_sampled) < 0) return;
  for (int round = 0; round < 2 && skewness(values, n_sampled) > 0.5; ++round) {
    std::transform(values, values + count, values,
                   [](double value) { return std::copysign(std::sqrt(std::abs(value)), value); });
  }
}

// Changes the coordinates of a sample and of some states alike.
class Coordinates {
 public:
  Coordinates(const Process& process, ConstView sample, ConstView x)
      : n_sampled_(sample.rows), all_(sample.rows + x.rows, x.cols) {
    for (size_t j = 0; j < x.cols; ++j) {
      double* column = all_.col(j);
      double* end = std::copy_n(x.col(j), x.rows, std::copy_n(sample.col(j), sample.rows, column));
      if (process.is_price(j)) {
        std::transform(column, end, column, [](double price) { return std::log(price + 1e-300); });
      } else {
        even_out(column, n_sampled_, all_.rows());
      }
      const double mean = std::accumulate(column, column + n_sampled_, 0.0) / count();
      std::transform(column, end, column, [=](double value) { return value - mean; });
      rescale(j, 1e-9 * std::abs(mean) + 1e-100);
      if (n_sampled_ < kPathsPerCoordinate * x.cols) continue;
      for (size_t earlier = 0; earlier < j; ++earlier) take_out(earlier, j);
      rescale(j, kLeastSpread);
    }
  }

  // One column a point: the sample, and then the states.
  Matrix points() const {
    Matrix result(all_.cols(), all_.rows());
    for (size_t j = 0; j < all_.cols(); ++j) {
      for (size_t i = 0; i < all_.rows(); ++i) result(j, i) = all_(i, j);
    }
    return result;
  }

 private:
  double count() const { return static_cast<double>(n_sampled_); }
  double moment(size_t j, size_t k) const {
    return std::inner_product(all_.col(j), all_.col(j) + n_sampled_, all_.col(k), 0.0) / count();
  }

  void rescale(size_t j, double least) {
    const double spread = std::max(std::sqrt(moment(j, j)), least);
    for (size_t i = 0; i < all_.rows(); ++i) all_(i, j) /= spread;
  }

  void take_out(size_t earlier, size_t j) {
    const double slope = moment(earlier, j);
    for (size_t i = 0; i < all_.rows(); ++i) all_(i, j) -= slope * all_(i, earlier);
  }

  size_t n_sampled_;
  Matrix all_;
};

// The squared distance from a point to the farthest of its nearest neighbours in the sample. The
// search ends once that is known to be at most `enough`.
double reach_of(ConstView points, size_t n_sampled, size_t point, double enough) {
  checkpoint();
  std::vector<double> nearest(kNeighbours, HUGE_VAL);
  for (size_t other = 0; other < n_sampled && nearest.back() > enough; ++other) {
    double square = 0;
    for (size_t j = 0; j < points.rows; ++j) {
      const double gap = points(j, point) - points(j, other);
      square += gap * gap;
    }
    if (other == point || !(square < nearest.back())) continue;
    nearest.back() = square;
    std::sort(nearest.begin(), nearest.end());
  }
  return nearest.back();
}

}  // namespace

std::vector<double> find_remoteness(const Dynamics& dynamics, const Times& times, ConstView x) {
  const size_t n_sampled = std::clamp(kNumbersInSample / x.cols, kLeastPaths, kMostPaths);
  const auto paths = make_paths(dynamics, times);
  PseudoRandomNoise noise({0, Purpose::kProbing, 0});
  paths->start(noise, n_sampled);
  const Matrix points = Coordinates(*dynamics.process, paths->x_before(), x).points();

  std::vector<double> widest(std::min(kLonelyPaths, n_sampled / 64), 1e-6);
  for (size_t path = 0; path < std::min(n_sampled, kTriedPaths); ++path) {
    widest.front() = std::max(widest.front(), reach_of(points, n_sampled, path, widest.front()));
    std::sort(widest.begin(), widest.end());
  }
  std::vector<double> remoteness(x.rows);
  for (size_t i = 0; i < x.rows; ++i) {
    const double reach = reach_of(points, n_sampled, n_sampled + i, widest.front());
    remoteness[i] = std::sqrt(std::max(reach / widest.front(), 1.0));
  }
  return remoteness;
}

}  // namespace treebsde

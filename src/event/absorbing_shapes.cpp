// The geometry of a box and of a surface.
#include <cmath>

#include "base/columns.h"
#include "base/fast_math.h"
#include "base/simd.h"
#include "event/absorbing.h"
#include "function/differences.h"

namespace treebsde {
namespace {

constexpr double kLeastPrice = 1e-150;
// Rounds of the chord method that bring a state to a curved surface.
constexpr size_t kRounds = 3;

// x -= distance pace. Past half of its size a price falls ever more slowly, so it stays positive.
void move_by(const Process& process, const double* distance, ConstView pace, View x) {
  for (size_t j = 0; j < x.cols; ++j) {
    simd::for_each(x.rows, [=, is_price = process.is_price(j)](size_t i) {
      const double moved = x(i, j) - distance[i] * pace(i, j);
      const double half = 0.5 * x(i, j);
      const double damped = half * half / fast::max(x(i, j) - moved, kLeastPrice);
      x(i, j) = fast::select(is_price, fast::select(moved < half, damped, moved), moved);
    });
  }
}

}  // namespace

Matrix AbsorbingBox::distances(double /*t*/, ConstView x) const {
  Matrix out(x.rows, faces_.size());
  for (size_t k = 0; k < faces_.size(); ++k) {
    const Face face = faces_[k];
    const double* value = x.col(face.column);
    double* distance = out.col(k);
    if (face.is_log) {
      simd::for_each(x.rows, [=](size_t i) {
        distance[i] = face.inward * fast::log(fast::max(value[i] / face.bound, kLeastPrice));
      });
    } else {
      simd::for_each(x.rows,
                     [=](size_t i) { distance[i] = face.inward * (value[i] - face.bound); });
    }
  }
  return out;
}

Matrix AbsorbingBox::variances(double /*t*/, ConstView x, const Diffusion& b, size_t /*d*/) const {
  Matrix all(x.rows, x.cols);
  b.variances(all);
  Matrix out(x.rows, faces_.size());
  for (size_t k = 0; k < faces_.size(); ++k) {
    const Face face = faces_[k];
    simd::for_each(x.rows, [=, value = x.col(face.column), variance = all.col(face.column),
                            to = out.col(k)](size_t i) {
      const double unit = fast::select(face.is_log, fast::max(value[i], kLeastPrice), 1);
      to[i] = variance[i] / (unit * unit);
    });
  }
  return out;
}

Matrix AbsorbingBox::normals(double /*t*/, ConstView x, const Faces& faces) const {
  Matrix out;
  out.assign(x.rows, x.cols, 0);
  for (size_t i = 0; i < x.rows; ++i) out(i, faces_[faces[i]].column) = faces_[faces[i]].inward;
  return out;
}

void AbsorbingBox::project(const Process& process, double /*t*/, const Faces& faces, ConstView pace,
                           View x) const {
  std::vector<double> gaps(x.rows);
  for (size_t i = 0; i < x.rows; ++i) {
    const Face& face = faces_[faces[i]];
    gaps[i] = face.inward * (x(i, face.column) - face.bound);
  }
  move_by(process, gaps.data(), pace, x);
  for (const Face& face : faces_) {
    simd::for_each(x.rows, [face, value = x.col(face.column)](size_t i) {
      value[i] = fast::select(face.inward * (value[i] - face.bound) < 0, face.bound, value[i]);
    });
  }
  for (size_t i = 0; i < x.rows; ++i) x(i, faces_[faces[i]].column) = faces_[faces[i]].bound;
}

Matrix AbsorbingSurface::distances(double t, ConstView x) const {
  Matrix out(x.rows, 1);
  distance_(t, x, out);
  return out;
}

Matrix AbsorbingSurface::variances(double t, ConstView x, const Diffusion& b, size_t d) const {
  Matrix loading(x.rows, d);
  b.gradient_times(state_jacobian(distance_, t, x, 1), loading);
  Matrix out;
  out.assign(x.rows, 1, 0);
  add_squared_columns(loading, std::vector<double>(d, 1), out.data());
  return out;
}

Matrix AbsorbingSurface::normals(double t, ConstView x, const Faces& /*faces*/) const {
  return state_jacobian(distance_, t, x, 1);
}

void AbsorbingSurface::project(const Process& process, double t, const Faces& /*faces*/,
                               ConstView pace, View x) const {
  Matrix gaps = distances(t, x);
  Matrix trial;
  std::vector<double> moves(gaps.data(), gaps.data() + x.rows);
  for (size_t round = 0; round < kRounds; ++round) {
    trial.assign(x);
    move_by(process, moves.data(), pace, trial);
    const Matrix left = distances(t, trial);
    // A move that leaves the state no nearer is not taken, and is tried shorter.
    for (size_t i = 0; i < x.rows; ++i) {
      const bool is_nearer = std::abs(left(i, 0)) < std::abs(gaps(i, 0));
      moves[i] = is_nearer ? left(i, 0) : 0.25 * moves[i];
      if (!is_nearer) continue;
      gaps(i, 0) = left(i, 0);
      for (size_t j = 0; j < x.cols; ++j) x(i, j) = trial(i, j);
    }
  }
}

}  // namespace treebsde

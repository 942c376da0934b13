#include "scheme/model_tree/features/profile_jumps.h"

#include <cmath>

#include "base/team.h"
#include "random/normal_quantile.h"
#include "random/stream.h"

namespace treebsde::model_tree {
namespace {

// The first mark takes the trapezoid rule on this many points, out to this many deviations. Any
// others are only sampled, which is enough for a feature.
constexpr size_t kPoints = 33;
constexpr double kReach = 4.5;
constexpr double kRootTwoPi = 2.5066282746310002;

}  // namespace

void ProfileJumps::prepare(double t, const ProfileLines& lines) {
  const auto reads_t = [](const JumpSource& source) {
    const Function move = source.jump->typical_move();
    return move && move.traits().reads_t;
  };
  const size_t rows = lines.nodes().rows;
  const bool is_current = !landings_.empty() && landings_[0].positions.rows() == rows;
  if (is_current && std::none_of(jumps_->sources.begin(), jumps_->sources.end(), reads_t)) return;
  landings_.clear();
  const double spacing = 2 * kReach / (kPoints - 1);
  for (const JumpSource& source : jumps_->sources) {
    Matrix marks(rows, source.jump->n_marks());
    for (size_t point = 0; point < kPoints; ++point) {
      checkpoint();
      const double mark = spacing * static_cast<double>(point) - kReach;
      std::fill_n(marks.col(0), rows, mark);
      for (size_t k = 1; k < marks.cols(); ++k) {
        const auto bits = static_cast<std::uint32_t>(point * mix_bits(k));
        std::fill_n(marks.col(k), rows, normal_quantile(bits + 0x80000000U));
      }
      Matrix x(lines.nodes());
      source.jump->move(t, marks, x.view().columns(0, jumps_->n_columns));
      const double weight = spacing * std::exp(-0.5 * mark * mark) / kRootTwoPi;
      landings_.push_back({source.intensity * weight, lines.positions(x)});
    }
  }
}

void ProfileJumps::find_term(ConstView curves, Matrix& term) const {
  term.assign(curves.rows, curves.cols, 0);
  const auto last_cell = static_cast<double>(curves.rows - 2);
  for (const Landing& landing : landings_) {
    for (size_t axis = 0; axis < curves.cols; ++axis) {
      const double* h = curves.col(axis);
      for (size_t i = 0; i < curves.rows; ++i) {
        const double position = landing.positions(i, axis);
        const auto cell = static_cast<size_t>(position > 0 ? std::min(position, last_cell) : 0);
        const double share = position - static_cast<double>(cell);
        term(i, axis) += landing.rate * (h[cell] + share * (h[cell + 1] - h[cell]) - h[i]);
      }
    }
  }
}

}  // namespace treebsde::model_tree

#include "scheme/model_tree/features/profile_jumps.h"

#include "base/rows.h"
#include "process/jump_marks.h"

namespace treebsde::model_tree {

void ProfileJumps::prepare(double t, const ProfileLines& lines) {
  const auto reads_t = [](const JumpSource& source) {
    const Function move = source.jump->typical_move();
    return move && move.traits().reads_t;
  };
  const size_t rows = lines.nodes().rows;
  const bool is_current = !landings_.empty() && landings_[0].positions.rows() == rows;
  if (is_current && std::none_of(jumps_->sources.begin(), jumps_->sources.end(), reads_t)) return;
  landings_.clear();
  Stream stream({0, Purpose::kProbing, 0});
  for (const JumpSource& source : jumps_->sources) {
    // All nodes share their marks, so that the curves stay smooth.
    Matrix shared(1, source.jump->n_marks());
    for_each_mark(stream, shared, [&](const std::vector<double>& weights) {
      Matrix x(lines.nodes());
      source.jump->move(t, pick_rows(shared, std::vector<size_t>(rows)),
                        x.view().columns(0, jumps_->n_columns));
      landings_.push_back({source.intensity * weights[0], lines.positions(x)});
    });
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

#include "scheme/model_tree/jump_control.h"

#include <array>
#include <cmath>

#include "base/rows.h"

namespace treebsde::model_tree {
namespace {

// The fractional parts of sqrt(2), the golden ratio, sqrt(3) and sqrt(7), times 2^32.
constexpr std::array<std::uint32_t, 4> kStrides{0x6a09e667, 0x9e3779b9, 0xbb67ae85, 0xa54ff53a};

}  // namespace

std::vector<std::uint32_t> fresh_numbers(const Arrivals& own, size_t n_sources, size_t turn) {
  static_assert(kStrides.size() == Arrivals::kLeadingPerSource);
  const size_t width = kStrides.size() * n_sources;
  std::vector<std::uint32_t> leading(own.n_paths() * width);
  for (size_t i = 0; i < own.n_paths(); ++i) {
    for (size_t k = 0; k < width; ++k) {
      leading[i * width + k] = static_cast<std::uint32_t>(mix_bits(own.key(i) + 1 + k) +
                                                          turn * kStrides[k % kStrides.size()]);
    }
  }
  return leading;
}

void JumpControl::compute(size_t step, const Paths& paths, JumpStep& out) {
  const auto& stored = dynamic_cast<const StoredPaths&>(paths);
  const size_t rows = paths.x().rows;
  const size_t m = problem_->m();
  const double t = model_->times[step];
  const double end = model_->times[step + 1];
  const auto take_step = [&](const Arrivals* arrivals, Matrix& value) {
    exits_.reset(rows, m);
    stored.cross(arrivals, stepper_, ends_, exits_);
    evaluate(step + 1, ends_, exits_, value);
  };
  take_step(nullptr, without_);
  const PoissonSources sources = true_sources(*problem_->forward);
  fresh_.draw(sources, t, end, fresh_numbers(stored.arrivals(), sources.size(), step), true);
  take_step(&fresh_, with_);

  const double mean_count = problem_->jump_intensity() * (end - t);
  const double chance = -std::expm1(-mean_count);
  const double unit = std::sqrt(problem_->jump_intensity());
  out.martingale.resize(rows, m);
  out.noise.resize(rows, 1);
  out.mean_u.resize(rows, m);
  std::vector<size_t> jumped;
  for (size_t i = 0; i < rows; ++i) {
    const auto count = static_cast<double>(stored.arrivals().between(i, t, end).size());
    const auto fresh_count = static_cast<double>(fresh_.between(i, t, end).size());
    if (count > 0) jumped.push_back(i);
    out.noise(i, 0) = (count - mean_count) / unit;
    const double calm_weight = count > 0 ? 0 : stored.jump_weights()(i, 0);
    for (size_t j = 0; j < m; ++j) {
      const double effect = chance * (with_(i, j) - without_(i, j));
      out.martingale(i, j) = (calm_weight - 1) * without_(i, j) - effect;
      out.mean_u(i, j) = effect * (fresh_count - mean_count) / (unit * (end - t));
    }
  }
  if (jumped.empty()) return;
  exits_.survival = pick_rows(paths.exits()->survival, jumped);
  exits_.paid = pick_rows(paths.exits()->paid, jumped);
  evaluate(step + 1, pick_rows(stored.x_next(), jumped), exits_, own_);
  for (size_t j = 0; j < m; ++j) {
    for (size_t k = 0; k < jumped.size(); ++k) out.martingale(jumped[k], j) += own_(k, j);
  }
}

void JumpControl::evaluate(size_t node, ConstView x, const Exits& exits, Matrix& value) {
  const double t = model_->times[node];
  value.resize(x.rows, problem_->m());
  if (node == model_->steps.size()) {
    problem_->final_value(x, value);
  } else {
    const FittedStep& fitted = model_->steps[node];
    features_.compute(fitted.features, t, state_after(problem_->events, t, x, moved_), 0, {});
    fitted.tree.predict(features_.inputs(), prediction_);
    const ConstView after = prediction_.level.view().columns(0, value.cols());
    events_.prepare(problem_->events, t, x, after, fitted.least_value());
    value.assign(events_.is_empty() ? after : events_.expected());
  }
  for (size_t j = 0; j < value.cols(); ++j) {
    for (size_t i = 0; i < x.rows; ++i) {
      value(i, j) = exits.survival(i, 0) * value(i, j) + exits.paid(i, j);
    }
  }
}

}  // namespace treebsde::model_tree

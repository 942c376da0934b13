#include "scheme/model_tree/sweep.h"

#include <cmath>

#include "base/columns.h"
#include "base/errors.h"
#include "base/fast_math.h"
#include "base/simd.h"

namespace treebsde::model_tree {
namespace {

// In training, errors beyond this many times their mean size are cut, or a driver that grows fast
// in Z would feed on them.
constexpr double kMaxTrainingError = 12;

void shrink_towards(ConstView centres, double share, View values) {
  simd::run([=] {
    for (size_t j = 0; j < values.cols; ++j) {
      const auto error = [=](size_t i) { return values(i, j) - centres(i, j); };
      const double most = kMaxTrainingError / static_cast<double>(values.rows) *
                          simd::sum(values.rows, [=](size_t i) { return std::abs(error(i)); });
      simd::loop(values.rows, [=](size_t i) {
        values(i, j) = centres(i, j) + share * fast::clamp(error(i), -most, most);
      });
    }
  });
}

}  // namespace

void Sweep::start(const Problem& problem, ConstView terminal_states) {
  Matrix terminal(terminal_states.rows, problem.m());
  problem.final_value(terminal_states, terminal);
  start(terminal);
}

void Sweep::start(ConstView value) {
  value_.assign(value);
  control_.assign(value.rows, value.cols, 0);
  first_order_gap_.assign(value.rows, value.cols, 0);
  uncorrected_time_.assign(value.rows, value.cols, 0);
  has_later_node_ = false;
}

void Sweep::cross_boundary(const Exits* exits) {
  exits_ = exits;
  if (exits == nullptr) return;
  for (Matrix* part : {&value_, &control_, &first_order_gap_, &uncorrected_time_})
    weigh_rows(exits->survival, *part);
  if (has_later_node_ && !exits->is_split()) weigh_rows(exits->survival, later_f_);
  shift(exits->paid);
}

void Sweep::shift(ConstView change) {
  simd::for_each(value_.size(),
                 [=, value = value_.data()](size_t i) { value[i] += change.data[i]; });
}

void Sweep::advance(const NodeFit& fit, const StepNoise& noise, Newton& newton) {
  // Z and f may be singular at the horizon, so the last step uses only their values at its start.
  if (!has_later_node_) later_f_.assign(fit.f());
  if (exits_ != nullptr && exits_->is_split()) {
    stop_at_exits(fit, noise.dt);
  } else if (exits_ != nullptr && !has_later_node_) {
    weigh_rows(exits_->survival, later_f_);
  }

  add_driver(fit, noise.dt);
  subtract_control(noise.martingale);
  newton.linearise(fit, noise, value_, later_f_);
  add_correction(fit, noise.dt, newton);

  has_later_node_ = true;
  if (!simd::all_finite(value_.data(), value_.size())) {
    throw Diverged(
        "The method's values blew up: either its trees cannot follow `driver`, or the solution is "
        "not finite.");
  }
}

void Sweep::add_driver(const NodeFit& fit, double dt) {
  // A single step has no first-order rule to differ from, so half its integral is in doubt.
  simd::for_each(value_.size(), [dt, later_share = dt == fit.span() ? 0.0 : 1.0,
                                 value = value_.data(), gap = first_order_gap_.data(),
                                 f = fit.f().data, later_f = later_f_.data()](size_t i) {
    value[i] += 0.5 * dt * (f[i] + later_f[i]);
    gap[i] += 0.5 * dt * (f[i] - later_share * later_f[i]);
  });
}

void Sweep::subtract_control(ConstView martingale) {
  simd::for_each(value_.size(), [=, value = value_.data(), control = control_.data()](size_t i) {
    value[i] -= martingale.data[i];
    control[i] += martingale.data[i];
  });
}

// Takes back what f dt and Z dW would add after leaving, which would be noise in V and a bias in Z.
// That noise has a mean of zero only as far as the bridge is exact, and its error cancels that of
// what leaving pays. So it is no part of control(), which may be put back.
void Sweep::stop_at_exits(const NodeFit& fit, double dt) {
  simd::run([dt, f = fit.f(), z = fit.z(), value = value_.view(), later_f = later_f_.view(),
             time = exits_->time_after.data(), dw = exits_->noise_after.view()] {
    for (size_t j = 0; j < value.cols; ++j) {
      simd::loop(value.rows, [=](size_t i) {
        later_f(i, j) += time[i] / dt * (f(i, j) - later_f(i, j));
        value(i, j) -= time[i] * f(i, j);
      });
      for (size_t l = 0; l < dw.cols; ++l) {
        simd::loop(value.rows,
                   [=](size_t i) { value(i, j) += z(i, j + value.cols * l) * dw(i, l); });
      }
    }
  });
}

void Sweep::add_correction(const NodeFit& fit, double dt, const Newton& newton) {
  simd::for_each(
      value_.size(),
      [dt, weight = has_later_node_ ? 0.5 * dt : dt, value = value_.data(),
       later_f = later_f_.data(), uncorrected = uncorrected_time_.data(), f = fit.f().data,
       correction = newton.correction().data, kept = newton.kept().data](size_t i) {
        value[i] += weight * correction[i];
        later_f[i] = f[i] + correction[i];
        uncorrected[i] += (1 - kept[i]) * dt;
      });
}

void Sweep::cross_date(const NodeFit& fit, Newton& newton) {
  if (!fit.is_date()) return;
  // Where Z just before the date is unknown, the date is taken as the horizon is.
  has_later_node_ = !fit.hides_z();
  fit.events().apply(value_, decisions_, foresight_);
  fit.events().carry(decisions_, control_);
  newton.linearise_before(fit, value_, decisions_);
  simd::for_each(value_.size(), [later_f = later_f_.data(), f = fit.f_before().data,
                                 correction = newton.correction().data](size_t i) {
    later_f[i] = f[i] + correction[i];
  });
}

void Sweep::damp(const NodeFit& fit, double share) {
  shrink_towards(fit.y_before(), share, value_);
  shrink_towards(fit.f_before(), share, later_f_);
}

void Sweep::write_target(double dt, View target, size_t first_row) const {
  const bool is_split = exits_ != nullptr && exits_->is_split();
  for (size_t j = 0; j < value_.cols(); ++j) {
    for (size_t i = 0; i < value_.rows(); ++i) {
      const double inside = is_split ? dt - exits_->time_after(i, 0) : dt;
      target(first_row + i, j) = value_(i, j) + (has_later_node_ ? inside * later_f_(i, j) : 0);
    }
  }
}

}  // namespace treebsde::model_tree

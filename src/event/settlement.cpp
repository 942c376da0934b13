#include "event/settlement.h"

#include <algorithm>
#include <cmath>

#include "function/differences.h"

namespace treebsde {
namespace {

// As state_jacobian(), but a jump within a step of a state does not count, and the steps do not
// depend on the other states.
Matrix slopes_of(const Function& function, size_t m, const Process& process, double t,
                 ConstView x) {
  if (m == 1 && function.traits().has_gradient) return state_jacobian(function, t, x, m);
  Diffusion b;
  process.diffusion(t, {process.x0().data(), 1, x.cols}, b);
  std::vector<double> scales(x.cols);
  b.variances({scales.data(), 1, x.cols});
  for (size_t k = 0; k < x.cols; ++k) {
    scales[k] = std::max(std::abs(process.x0()[k]), std::sqrt(scales[k]));
  }
  const auto values = [&](ConstView points, const std::vector<size_t>& /*origins*/, View out) {
    function(t, points, out);
  };
  Matrix slopes = jacobian(values, x, scales, m);
  for (double& scale : scales) scale *= 2;
  const Matrix over_two_steps = jacobian(values, x, scales, m);
  for (size_t i = 0; i < slopes.size(); ++i) {
    const double second = 2 * over_two_steps.data()[i] - slopes.data()[i];
    if (std::abs(second) < std::abs(slopes.data()[i])) slopes.data()[i] = second;
  }
  return slopes;
}

}  // namespace

// Notes the state that each event sees. Updates after the last of the others need not be made.
void Settlement::follow_state(const DueEvents& events, ConstView x) {
  if (due_.size() < events.size()) due_.resize(events.size());
  n_due_ = 0;
  is_rough_ = false;
  size_t n_applied = 0;
  Matrix scratch;
  for (size_t k = 0; k < events.size(); ++k) {
    const Event& event = *events[k];
    is_rough_ = is_rough_ || event.is_rough();
    if (event.moves_state()) continue;
    Due& due = due_[n_due_++];
    due.event = &event;
    for (; n_applied < k; ++n_applied) {
      const Event& earlier = *events[n_applied];
      if (!earlier.moves_state()) continue;
      if (x.data != due.moved.data()) due.moved.assign(x);
      earlier.move(t_, due.moved, scratch);
      x = due.moved;
    }
    due.x = x;
  }
}

bool Settlement::asks(Side side) const {
  for (size_t k = 0; k < n_due_; ++k) {
    if (due_[k].event->chooser() == side) return true;
  }
  return false;
}

std::vector<bool> Settlement::chosen(size_t m) const {
  Matrix flags(zeros_);
  Matrix ones;
  ones.assign(flags.rows(), flags.cols(), 1);
  for (size_t k = n_due_; k-- > 0;) {
    const Event& event = *due_[k].event;
    event.settle(t_, due_[k].acts, event.is_choice() ? ones : zeros_, flags);
  }
  std::vector<bool> any(flags.rows());
  for (size_t i = 0; i < flags.rows() * m; ++i) {
    if (flags.data()[i] > 0) any[i % flags.rows()] = true;
  }
  return any;
}

void Settlement::prepare(const DueEvents& events, double t, ConstView x, ConstView expected,
                         double least) {
  t_ = t;
  least_ = least;
  follow_state(events, x);
  if (is_empty()) return;
  expected_.assign(expected);
  if (zeros_.rows() != x.rows || zeros_.cols() != expected.cols) {
    zeros_.assign(x.rows, expected.cols, 0);
  }
  for (size_t k = n_due_; k-- > 0;) {
    Due& due = due_[k];
    const Event& event = *due.event;
    due.amount.resize(x.rows, expected.cols);
    due.acts.resize(x.rows, expected.cols);
    event.amount()(t, due.x, due.amount);
    event.decide({t, due.x, due.amount, expected_, least}, due.acts);
    // The bound keeps a side from acting for nothing, but a model below it is still raised.
    const bool is_bounded = event.is_choice() && least > -HUGE_VAL;
    if (is_bounded) {
      unbounded_acts_.resize(x.rows, expected.cols);
      event.decide({t, due.x, due.amount, expected_, -HUGE_VAL}, unbounded_acts_);
    }
    event.settle(t, is_bounded ? unbounded_acts_ : due.acts, due.amount, expected_);
  }
}

void Settlement::apply(View value, Decisions& decisions, Side foresight) const {
  if (decisions.size() < n_due_) decisions.resize(n_due_);
  for (size_t k = n_due_; k-- > 0;) {
    const Due& due = due_[k];
    decisions[k].assign(due.acts);
    if (foresight != Side::kNobody && due.event->chooser() == foresight) {
      due.event->decide({t_, due.x, due.amount, value, least_}, decisions[k]);
    }
    due.event->settle(t_, decisions[k], due.amount, value);
  }
}

void Settlement::carry(const Decisions& decisions, View changes) const {
  const size_t m = zeros_.cols();
  for (size_t k = n_due_; k-- > 0;) {
    for (size_t first = 0; first < changes.cols; first += m) {
      due_[k].event->settle(t_, decisions[k], zeros_, changes.columns(first, m));
    }
  }
}

void Settlement::carry_z(const Process& process, double noise_time, View z) const {
  const size_t m = zeros_.cols();
  for (size_t k = n_due_; k-- > 0;) {
    const Due& due = due_[k];
    const Function& amount = due.event->amount();
    const Matrix own =
        amount.traits().reads_x ? z_of(amount, m, process, t_, due.x, noise_time) : Matrix();
    for (size_t first = 0; first < z.cols; first += m) {
      const ConstView paid = own.size() > 0 ? own.view().columns(first, m) : zeros_.view();
      due.event->settle(t_, due.acts, paid, z.columns(first, m));
    }
  }
}

bool Settlement::keeps_sign() const {
  Matrix value;
  Matrix acts(zeros_.rows(), zeros_.cols());
  for (size_t k = 0; k < n_due_; ++k) {
    const Due& due = due_[k];
    value.assign(zeros_);
    due.event->decide({t_, due.x, due.amount, value, 0}, acts);
    due.event->settle(t_, acts, due.amount, value);
    if (*std::min_element(value.data(), value.data() + value.size()) < 0) return false;
  }
  return true;
}

ConstView state_after(const Events& events, double t, ConstView x, Matrix& storage) {
  Matrix scratch;
  for (const Event* event : events.due(t)) {
    if (!event->moves_state()) continue;
    if (x.data != storage.data()) storage.assign(x);
    event->move(t, storage, scratch);
    x = storage;
  }
  return x;
}

Payout pay_out(const Events& events, double t, ConstView x, size_t m, ConstView expected) {
  Payout payout{{}, std::vector<bool>(x.rows), std::vector<bool>(x.rows)};
  payout.paid.assign(x.rows, m, 0);
  DueEvents due = events.due(t);
  const auto is_blind = [&](const Event* event) {
    return expected.size() == 0 && event->is_choice();
  };
  due.erase(std::remove_if(due.begin(), due.end(), is_blind), due.end());
  Settlement settlement;
  settlement.prepare(due, t, x, expected.size() > 0 ? expected : payout.paid.view());
  if (settlement.is_empty()) return payout;
  Decisions decisions;
  settlement.apply(payout.paid, decisions);
  Matrix goes_on;
  goes_on.assign(x.rows, m, 1);
  settlement.carry(decisions, goes_on);
  for (size_t i = 0; i < x.rows; ++i) payout.has_ended[i] = goes_on(i, 0) == 0;
  payout.is_exercised = settlement.chosen(m);
  return payout;
}

void settle_known(const Events& events, double t, ConstView x, View value) {
  Settlement settlement;
  settlement.prepare(events, t, x, value);
  if (!settlement.is_empty()) std::copy_n(settlement.expected().data, value.size(), value.data);
}

Matrix z_of(const Function& function, size_t m, const Process& process, double t, ConstView x,
            double noise_time) {
  const Matrix all = slopes_of(function, m, process, t, x);
  Diffusion diffusion;
  process.diffusion(noise_time, x, diffusion);
  Matrix gradient(x.rows, x.cols);
  Matrix part(x.rows, process.noise_dim());
  Matrix z(x.rows, m * process.noise_dim());
  for (size_t j = 0; j < m; ++j) {
    for (size_t k = 0; k < x.cols; ++k) std::copy_n(all.col(j + m * k), x.rows, gradient.col(k));
    diffusion.gradient_times(gradient, part);
    for (size_t l = 0; l < part.cols(); ++l) std::copy_n(part.col(l), x.rows, z.col(j + m * l));
  }
  return z;
}

}  // namespace treebsde

#include "event/settlement.h"

#include <algorithm>

namespace treebsde {

void Settlement::prepare(const Events& events, double t, ConstView x, ConstView expected,
                         double least) {
  due_.resize(events.size());
  n_due_ = 0;
  least_ = least;
  for (auto event = events.rbegin(); event != events.rend(); ++event) {
    if (!(*event)->dates().contains(t)) continue;
    if (n_due_ == 0) expected_.assign(expected);
    Due& due = due_[n_due_++];
    due.event = event->get();
    due.amount.resize(expected.rows, expected.cols);
    due.event->amount()(t, x, due.amount);
    due.expected_after.assign(expected_);
    has_ended_.resize(expected.rows, expected.cols);
    due.event->settle(due.amount, {expected_, -HUGE_VAL}, expected_, has_ended_);
  }
}

void Settlement::apply(View value, Matrix& has_ended, bool has_foresight) const {
  has_ended.assign(value.rows, value.cols, 0);
  for (size_t k = 0; k < n_due_; ++k) {
    const Due& due = due_[k];
    const ConstView expected = has_foresight ? ConstView(value) : due.expected_after.view();
    due.event->settle(due.amount, {expected, least_}, value, has_ended);
  }
}

bool Settlement::keeps_sign() const {
  Matrix value;
  Matrix has_ended(expected_.rows(), expected_.cols());
  for (size_t k = 0; k < n_due_; ++k) {
    value.assign(expected_.rows(), expected_.cols(), 0);
    due_[k].event->settle(due_[k].amount, {value, 0}, value, has_ended);
    if (*std::min_element(value.data(), value.data() + value.size()) < 0) return false;
  }
  return true;
}

void settle_known(const Events& events, double t, ConstView x, View value) {
  Settlement settlement;
  settlement.prepare(events, t, x, value);
  if (!settlement.is_empty()) std::copy_n(settlement.expected().data, value.size(), value.data);
}

}  // namespace treebsde

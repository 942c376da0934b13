// Some columns of the state get new values. Along a path the contract's value stays as it is.
#pragma once

#include <algorithm>
#include <vector>

#include "event/event.h"
#include "event/terms.h"

namespace treebsde {

class Update : public Event {
 public:
  explicit Update(const Terms& terms)
      : Event(terms.dates(), nothing()),
        columns_(terms.columns("columns")),
        update_(terms.function("update", columns_.size())) {}

  bool runs_in_r() const override { return update_.runs_in_r(); }
  bool is_continuous() const override { return update_.traits().has_gradient; }
  bool is_rough() const override { return true; }
  std::vector<size_t> moved_columns() const override { return columns_; }
  bool moves_state() const override { return true; }

  void move(double t, View x, Matrix& scratch) const override {
    scratch.resize(x.rows, columns_.size());
    update_(t, x, scratch);
    for (size_t k = 0; k < columns_.size(); ++k) {
      std::copy_n(scratch.col(k), x.rows, x.col(columns_[k]));
    }
  }

  void settle(double /*t*/, ConstView /*acts*/, ConstView /*paid*/, View /*value*/) const override {
  }

 private:
  static Function nothing() {
    Traits traits;
    traits.reads_t = traits.reads_x = false;
    return make_function(
        traits, [](const Arguments& /*at*/, View out) { std::fill_n(out.data, out.size(), 0.0); });
  }

  std::vector<size_t> columns_;
  Function update_;
};

}  // namespace treebsde

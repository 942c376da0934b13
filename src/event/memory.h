// A process with further columns that stand still, so that only events change them.
#pragma once

#include <memory>
#include <vector>

#include "process/process.h"

namespace treebsde {

// A function of the first columns of the state, as one of all its columns.
inline Function on_first_columns(Function function, size_t count) {
  struct Body : FunctionBody {
    Body(Function own, size_t count)
        : FunctionBody(own.traits()), own(std::move(own)), count(count) {}
    void evaluate(const Arguments& at, View out) const override {
      own({at.t, at.x.columns(0, count), at.y, at.z}, out);
    }
    void gradient(const Arguments& at, View out) const override {
      own.gradient(at.t, at.x.columns(0, count), out.columns(0, count));
      std::fill(out.col(count), out.col(out.cols), 0.0);
    }
    Function own;
    size_t count;
  };
  return Function(std::make_shared<const Body>(std::move(function), count));
}

class WithMemory : public Process {
 public:
  // `x0` is the whole state: the process's own columns, and then the memory.
  WithMemory(std::shared_ptr<const Process> own, std::vector<double> x0)
      : Process(std::move(x0), own->noise_dim(), own->order()), own_(std::move(own)) {}

  const std::shared_ptr<const Process>& own() const { return own_; }

  void drift(double t, ConstView x, View out) const override {
    own_->drift(t, part(x), part(out));
    std::fill(out.col(own_->dim()), out.col(dim()), 0.0);
  }

  void diffusion(double t, ConstView x, Diffusion& out) const override {
    own_->diffusion(t, part(x), out);
    const Matrix entries = out.entries(noise_dim());
    const View all = out.make_full(x.rows, dim(), noise_dim());
    for (size_t k = 0; k < noise_dim(); ++k) {
      double* end =
          std::copy_n(entries.col(own_->dim() * k), x.rows * own_->dim(), all.col(dim() * k));
      std::fill(end, all.col(dim() * (k + 1)), 0.0);
    }
  }

  void step(double t, double dt, ConstView x, ConstView dw, View next) const override {
    own_->step(t, dt, part(x), dw, part(next));
    remember(x, next);
  }

  bool shift_scales(ConstView x, Matrix& scales) const override {
    return own_->shift_scales(part(x), scales);
  }

  void step_shifted(double t, double dt, ConstView x, View dw,
                    const std::vector<double>& drift_shift, View next) const override {
    own_->step_shifted(t, dt, part(x), dw, drift_shift, part(next));
    remember(x, next);
  }

  void state_at(double elapsed, ConstView w, View x) const override {
    own_->state_at(elapsed, part(w), part(x));
    for (size_t j = own_->dim(); j < dim(); ++j) std::fill_n(x.col(j), x.rows, x0()[j]);
  }

  bool is_price(size_t j) const override { return j < own_->dim() && own_->is_price(j); }
  const Jumps* jumps() const override { return own_->jumps(); }
  bool runs_in_r() const override { return own_->runs_in_r(); }

  std::vector<Coefficient> coefficients() const override {
    std::vector<Coefficient> all = own_->coefficients();
    for (Coefficient& one : all) {
      if (one.function) one.function = on_first_columns(one.function, own_->dim());
    }
    return all;
  }

 private:
  template <class T>
  BasicView<T> part(BasicView<T> x) const {
    return x.columns(0, own_->dim());
  }
  void remember(ConstView x, View next) const {
    std::copy(x.col(own_->dim()), x.col(dim()), next.col(own_->dim()));
  }

  std::shared_ptr<const Process> own_;
};

}  // namespace treebsde

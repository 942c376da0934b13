#include "function/program_gradient.h"

#include "base/fast_math.h"
#include "base/simd.h"

namespace treebsde::program {
namespace {

// What does not reach the result adds nothing, even where its own slope is infinite.
double chain(double adjoint, double slope) {
  return fast::select(adjoint == 0, 0, fast::select(slope == 0, 0, adjoint * slope));
}

// The adjoint of a node is the derivative of the result by that node.
class BackwardPass {
 public:
  BackwardPass(const Program& program, const Layout& layout, const Machine& machine, View gradient)
      : program_(program), layout_(layout), machine_(machine), gradient_(gradient) {}

  void run_tile() {
    rows_ = machine_.rows();
    adjoints_.assign(rows_, layout_.n_columns, 0);
    std::fill_n(adjoint(program_.size() - 1).data, rows_, 1.0);
    for (size_t k = program_.size(); k-- > 0;) {
      if (program_[k].reads_x && layout_.places[k].owner == k) pass_on(k);
    }
  }

 private:
  Cells adjoint(size_t node) {
    const Layout::Place& place = layout_.places[node];
    const size_t width = program_[node].width;
    if (program_[place.owner].kind == Kind::kX) {
      return {gradient_.col(place.column) + machine_.first_row(), gradient_.rows, width, false};
    }
    return {adjoints_.col(layout_.places[place.owner].offset + place.column), rows_, width, false};
  }

  void pass_on(size_t k) {
    const Node& node = program_[k];
    const Cells from = adjoint(k);
    if (node.kind == Kind::kPick) {
      return for_each_pick(program_, node, [&](size_t j, size_t operand, size_t column) {
        if (!program_[operand].reads_x) return;
        add(from.col(j), adjoint(operand).col(column), [](size_t /*i*/) { return 1.0; });
      });
    }
    for (size_t side = 0; side < node.operands.size(); ++side) {
      const size_t operand = node.operands[side];
      if (!program_[operand].reads_x) continue;
      if (node.kind == Kind::kProduct || node.kind == Kind::kDot) {
        through_sum(machine_.cells(node.operands[1 - side]), from, adjoint(operand));
      } else if (node.kind == Kind::kFold) {
        through_fold(*node.operation, machine_.cells(operand), from, adjoint(operand));
      } else {
        through_elements(k, side, from, adjoint(operand));
      }
    }
  }

  template <class Slope>
  void add(const double* from, double* to, Slope slope) const {
    simd::for_each(rows_, [=](size_t i) { to[i] += chain(from[i], slope(i)); });
  }

  void through_sum(Cells factors, Cells from, Cells to) const {
    for (size_t k = 0; k < from.width; ++k) {
      for (size_t j = 0; j < to.width; ++j) {
        const double* factor = factors.col(j + k * to.width);
        if (factors.is_uniform) {
          add(from.col(k), to.col(j), [weight = *factor](size_t /*i*/) { return weight; });
        } else {
          add(from.col(k), to.col(j), [factor](size_t i) { return factor[i]; });
        }
      }
    }
  }

  void through_fold(const Elementwise& operation, Cells terms, Cells from, Cells to) {
    running_.resize(rows_, terms.width);
    std::copy_n(terms.data, rows_, running_.data());
    const size_t rest = terms.width - 1;
    operation.apply({running_.data(), rows_, rest, false},
                    {terms.col(1), terms.stride, rest, false}, rows_,
                    {running_.col(1), rows_, rest, false});
    for (size_t i = 0; i < rows_; ++i) {
      double left = from.data[i];
      for (size_t j = rest; j > 0 && left != 0; --j) {
        const double a = running_(i, j - 1);
        const double b = terms.col(j)[i];
        to.col(j)[i] += chain(left, operation.slopes[1](a, b, running_(i, j)));
        left = chain(left, operation.slopes[0](a, b, running_(i, j)));
      }
      to.data[i] += left;
    }
  }

  void through_elements(size_t k, size_t side, Cells from, Cells to) const {
    const Node& node = program_[k];
    const Cells a = machine_.cells(node.operands.front());
    const Cells b = machine_.cells(node.operands.back());
    const Cells result = machine_.cells(k);
    const auto slope = [&](double left, double right, double value) -> double {
      if (node.kind == Kind::kSelect) return (left != 0) == (side == 1) ? 1 : 0;
      if (node.kind == Kind::kCurve) return Curve(node.data).slope(left);
      return node.operation->slopes[side](left, right, value);
    };
    for (size_t j = 0; j < node.width; ++j) {
      const double* left = a.recycled(j);
      const double* right = b.recycled(j);
      double* total = to.recycled(j);
      for (size_t i = 0; i < rows_; ++i) {
        total[i] +=
            chain(from.col(j)[i], slope(left[i * a.step()], right[i * b.step()], result.col(j)[i]));
      }
    }
  }

  const Program& program_;
  const Layout& layout_;
  const Machine& machine_;
  View gradient_;
  size_t rows_ = 0;
  Matrix adjoints_;
  Matrix running_;
};

}  // namespace

void find_gradient(const Program& program, const Layout& layout, const Arguments& at, View values,
                   View gradient) {
  std::fill_n(gradient.data, gradient.size(), 0.0);
  Machine machine(program, layout, at, values);
  BackwardPass pass(program, layout, machine, gradient);
  while (machine.advance()) {
    if (program.back().reads_x) pass.run_tile();
  }
}

}  // namespace treebsde::program

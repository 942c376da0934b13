// The program of a translated function: a list of operations on whole matrices, one row a path.
#pragma once

#include <vector>

#include "function/function.h"

namespace treebsde::program {

struct Elementwise;

enum class Kind {
  kTime,
  kX,  // this and the next three have their width as `data`
  kY,
  kZ,
  kU,
  kConstant,     // one row, in `data`
  kElementwise,  // narrower operands are recycled column by column, as in R
  kSelect,       // ifelse()
  kPick,         // `data` counts from 0 through the columns of all operands
  kProduct,      // a %*% b, where b is the same for all paths
  kSum,          // of a row; it becomes a product or a dot
  kDot,          // rowSums(a * b)
  kFold,         // an elementwise operation along a row
  kLookup,       // data[a], counting from 1
  kInterval,     // findInterval(a, data)
  kCurve,        // approxfun(); see Curve
  kMean          // of a row; it becomes a product too
};

struct Node {
  Kind kind = Kind::kConstant;
  const Elementwise* operation = nullptr;
  std::vector<size_t> operands;  // earlier nodes
  std::vector<double> data;
  // What simplify() works out. A uniform node is the same for all paths, and has one row.
  size_t width = 0;
  bool is_uniform = true;
  bool reads_x = false;
  // Whether a test or a rounding reads it, so that it must have R's last digit. Such a product with
  // `data` is a sum in long double, divided by that number.
  bool rounds_as_r = false;
};

inline bool is_input(Kind kind) { return kind >= Kind::kX && kind <= Kind::kU; }

// The block that an input reads.
inline ConstView input_block(Kind kind, const Arguments& at) {
  if (kind == Kind::kX) return at.x;
  if (kind == Kind::kY) return at.y;
  return kind == Kind::kZ ? at.z : at.u;
}

// The last node is the result.
using Program = std::vector<Node>;

// Checks a program and throws Damaged if it is unsound. Merges equal nodes, fuses sums with what
// they add up, and drops what the result does not need.
Program simplify(const Program& program);

// Of a simplified program. Breaks are sought strictly between the two times.
Traits find_traits(const Program& program, double first_time, double last_time);

// Calls visit(j, operand, column) for each column j of a pick.
template <class Visit>
void for_each_pick(const Program& program, const Node& pick, Visit visit) {
  size_t k = 0;
  size_t start = 0;
  for (size_t j = 0; j < pick.width; ++j) {
    const auto index = static_cast<size_t>(pick.data[j]);
    while (index < start) start -= program[pick.operands[--k]].width;
    while (index >= start + program[pick.operands[k]].width) {
      start += program[pick.operands[k++]].width;
    }
    visit(j, pick.operands[k], index - start);
  }
}

}  // namespace treebsde::program

// What can be proved of a program. Each answer errs on the side of promising nothing.
#include <cmath>
#include <initializer_list>

#include "function/program.h"
#include "function/program_operations.h"

namespace treebsde::program {
namespace {

constexpr int kNonlinear = 2;
constexpr double kMaxRoundingBreaks = 1000;

enum Sign { kAnySign, kNotNegative, kPositive };

struct Line {
  double at_zero;
  double slope;
};

struct Facts {
  int degree = 0;  // in y and z
  Sign sign = kAnySign;
  std::vector<Line> lines;  // one a column, if the node is an affine function of t alone
};

bool is_one_of(const Node& node, std::initializer_list<std::string_view> names) {
  return node.kind == Kind::kElementwise &&
         std::find(names.begin(), names.end(), node.operation->name) != names.end();
}

class Analysis {
 public:
  Analysis(const Program& program, double first_time, double last_time)
      : program_(program), first_time_(first_time), last_time_(last_time) {
    traits_.reads_t = traits_.reads_x = traits_.reads_y = traits_.reads_z = false;
    traits_.has_gradient = program.back().width == 1;
    for (const Node& node : program) visit(node);
    traits_.is_linear = facts_.back().degree < kNonlinear;
    std::vector<double>& breaks = traits_.breaks;
    std::sort(breaks.begin(), breaks.end());
    breaks.erase(std::unique(breaks.begin(), breaks.end()), breaks.end());
  }

  const Traits& traits() const { return traits_; }

 private:
  void visit(const Node& node) {
    traits_.reads_t = traits_.reads_t || node.kind == Kind::kTime;
    traits_.reads_x = traits_.reads_x || node.kind == Kind::kX;
    traits_.reads_y = traits_.reads_y || node.kind == Kind::kY;
    traits_.reads_z = traits_.reads_z || node.kind == Kind::kZ;
    traits_.reads_u = traits_.reads_u || node.kind == Kind::kU;
    if (node.reads_x && may_jump(node)) traits_.has_gradient = false;
    if (!node.operands.empty()) add_breaks(node);
    facts_.push_back({std::min(degree(node), kNonlinear), sign(node), lines(node)});
  }

  const Facts& of(const Node& node, size_t k) const { return facts_[node.operands[k]]; }
  const Node& operand(const Node& node, size_t k) const { return program_[node.operands[k]]; }

  int degree(const Node& node) const {
    if (node.kind == Kind::kY || node.kind == Kind::kZ) return 1;
    if (node.kind == Kind::kU) return kNonlinear;
    int highest = 0;
    for (const size_t k : node.operands) highest = std::max(highest, facts_[k].degree);
    if (node.kind == Kind::kProduct || node.kind == Kind::kDot || is_one_of(node, {"*"})) {
      return of(node, 0).degree + of(node, 1).degree;
    }
    const bool keeps_degree = node.kind == Kind::kPick || is_one_of(node, {"+", "-"}) ||
                              (is_one_of(node, {"/"}) && of(node, 1).degree == 0) ||
                              (node.kind == Kind::kSelect && of(node, 0).degree == 0);
    return keeps_degree ? highest : kNonlinear * highest;
  }

  Sign sign(const Node& node) const {
    if (node.kind == Kind::kConstant) {
      const double least = *std::min_element(node.data.begin(), node.data.end());
      return least > 0 ? kPositive : least == 0 ? kNotNegative : kAnySign;
    }
    Sign weakest = kPositive;
    Sign strongest = kAnySign;
    for (const size_t k : node.operands) {
      weakest = std::min(weakest, facts_[k].sign);
      strongest = std::max(strongest, facts_[k].sign);
    }
    if (is_one_of(node, {"exp", "cosh"})) return kPositive;
    if (is_one_of(node, {"abs", "sqrt"})) return std::max(weakest, kNotNegative);
    if (is_one_of(node, {"pmax"})) return strongest;
    if (is_one_of(node, {"+"})) return weakest == kAnySign ? kAnySign : strongest;
    if (is_one_of(node, {"^"})) return of(node, 0).sign;
    if (node.kind == Kind::kDot || is_one_of(node, {"*"})) {
      return node.operands[0] == node.operands[1] ? std::max(weakest, kNotNegative) : weakest;
    }
    const bool keeps_sign = node.kind == Kind::kPick || node.kind == Kind::kProduct;
    return keeps_sign || is_one_of(node, {"/", "pmin"}) ? weakest : kAnySign;
  }

  // As a function of x. A pole counts, since abs(x) / x is a jump.
  bool may_jump(const Node& node) const {
    if (is_one_of(node, {"/"})) return operand(node, 1).reads_x && of(node, 1).sign != kPositive;
    if (is_one_of(node, {"^"})) {
      return of(node, 0).sign != kPositive &&
             (operand(node, 1).reads_x || of(node, 1).sign != kPositive);
    }
    if (node.kind == Kind::kElementwise) return node.operation->slopes[0] == nullptr;
    if (node.kind == Kind::kFold) return node.operation->slopes[0] == nullptr;
    if (node.kind == Kind::kSelect) return operand(node, 0).reads_x;
    if (node.kind == Kind::kCurve) return !Curve(node.data).is_continuous();
    return node.kind == Kind::kLookup || node.kind == Kind::kInterval;
  }

  bool has_lines(const Node& node) const {
    return std::all_of(node.operands.begin(), node.operands.end(),
                       [this](size_t k) { return !facts_[k].lines.empty(); });
  }

  Line line(const Node& node, size_t k, size_t column) const {
    const std::vector<Line>& all = of(node, k).lines;
    return all[column % all.size()];
  }

  std::vector<Line> lines(const Node& node) const {
    std::vector<Line> result;
    if (node.kind == Kind::kTime) result.push_back({0, 1});
    if (node.kind == Kind::kConstant) {
      for (const double value : node.data) result.push_back({value, 0});
    }
    if (node.kind == Kind::kPick && has_lines(node)) {
      for_each_pick(program_, node, [&](size_t /*j*/, size_t source, size_t column) {
        result.push_back(facts_[source].lines[column]);
      });
    }
    if (!is_one_of(node, {"+", "-", "*", "/"}) || !has_lines(node)) return result;
    const char name = node.operation->name[0];
    for (size_t j = 0; j < node.width; ++j) {
      const auto [a, da] = line(node, 0, j);
      const auto [b, db] = line(node, 1, j);
      if (db != 0 && (name == '/' || (name == '*' && da != 0))) return {};
      if (name == '+') result.push_back({a + b, da + db});
      if (name == '-') result.push_back({a - b, da - db});
      if (name == '*') result.push_back({a * b, a * db + b * da});
      if (name == '/') result.push_back({a / b, da / b});
    }
    return result;
  }

  void add_crossing(Line line, double level) {
    const double time = (level - line.at_zero) / line.slope;
    if (time > first_time_ && time < last_time_) traits_.breaks.push_back(time);
  }

  void add_meeting(Line a, Line b) { add_crossing({a.at_zero, a.slope - b.slope}, b.at_zero); }

  // Where a line crosses offset + k spacing, for any whole k.
  void add_crossings(Line line, double offset, double spacing) {
    const double from = (line.at_zero + line.slope * first_time_ - offset) / spacing;
    const double to = (line.at_zero + line.slope * last_time_ - offset) / spacing;
    if (!(std::abs(to - from) <= kMaxRoundingBreaks)) return;
    const double first = std::floor(std::min(from, to));
    for (int k = 0; k <= static_cast<int>(std::abs(to - from)) + 1; ++k) {
      add_crossing(line, offset + (first + k) * spacing);
    }
  }

  void add_breaks(const Node& node) {
    if (!has_lines(node)) return;
    if (node.kind == Kind::kFold && of(node, 0).lines.size() == 2 && node.operation->name != "*") {
      add_meeting(line(node, 0, 0), line(node, 0, 1));
    }
    std::vector<double> levels;
    if (node.kind == Kind::kInterval) levels = node.data;
    if (node.kind == Kind::kCurve) levels = Curve(node.data).knots();
    if (is_one_of(node, {"abs", "sign"})) levels = {0};
    const bool compares = is_one_of(node, {"<", "<=", "pmax", "pmin"});
    const bool rounds =
        node.kind == Kind::kLookup || is_one_of(node, {"floor", "ceiling", "trunc"});
    for (size_t j = 0; j < node.width; ++j) {
      const Line a = line(node, 0, j);
      const Line b = line(node, node.operands.size() - 1, j);
      for (const double level : levels) add_crossing(a, level);
      if (compares) add_meeting(a, b);
      if (rounds) add_crossings(a, 0, 1);
      if (is_one_of(node, {"round"})) add_crossings(a, 0.5, 1);
      if (is_one_of(node, {"%%", "%/%"}) && b.slope == 0) add_crossings(a, 0, b.at_zero);
    }
  }

  const Program& program_;
  double first_time_;
  double last_time_;
  std::vector<Facts> facts_;
  Traits traits_;
};

}  // namespace

Traits find_traits(const Program& program, double first_time, double last_time) {
  return Analysis(program, first_time, last_time).traits();
}

}  // namespace treebsde::program

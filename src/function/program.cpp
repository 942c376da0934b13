#include "function/program.h"

#include <cmath>
#include <map>
#include <string_view>
#include <tuple>

#include "base/errors.h"
#include "function/program_operations.h"

namespace treebsde::program {
namespace {

constexpr double kMaxWidth = 1U << 30U;

void require(bool holds) {
  if (!holds) throw Damaged("The program of a translated function is damaged.");
}

bool is_index(double value, double end) {
  return value >= 0 && value < end && value == std::floor(value);
}

size_t arity(const Node& node) {
  switch (node.kind) {
    case Kind::kElementwise:
      return node.operation->arity;
    case Kind::kSelect:
      return 3;
    case Kind::kPick:
      return node.operands.size();
    case Kind::kProduct:
    case Kind::kDot:
      return 2;
    default:
      return node.kind <= Kind::kConstant ? 0 : 1;
  }
}

// Data are compared by bits, since NaN is not equal to itself and -0 is equal to 0.
std::string_view bits_of(const Node& node) {
  return {reinterpret_cast<const char*>(node.data.data()), node.data.size() * sizeof(double)};
}

// Whether the last digit of an operand can change the result by a whole step.
bool jumps_in(const Node& node, size_t operand) {
  if (node.operation != nullptr) return node.operation->slopes[0] == nullptr;
  if (node.kind == Kind::kSelect) return operand == 0;
  if (node.kind == Kind::kCurve) return Curve::fits(node.data) && !Curve(node.data).is_continuous();
  return node.kind == Kind::kLookup || node.kind == Kind::kInterval;
}

Program mark_tested_nodes(Program program) {
  for (size_t k = program.size(); k-- > 0;) {
    const Node& node = program[k];
    for (size_t j = 0; j < node.operands.size(); ++j) {
      require(node.operands[j] < k);
      if (node.rounds_as_r || jumps_in(node, j)) program[node.operands[j]].rounds_as_r = true;
    }
  }
  return program;
}

class Builder {
 public:
  // The place of a node whose operands are here already.
  size_t add(Node node) {
    const bool needs_operation = node.kind == Kind::kElementwise || node.kind == Kind::kFold;
    require(needs_operation == (node.operation != nullptr));
    require(node.operands.size() == arity(node));
    node.width = width_of(node);
    require(node.width > 0);
    if (node.kind == Kind::kSum || node.kind == Kind::kMean) return add_sum(node);
    if (node.kind == Kind::kPick) {
      look_through_picks(node);
      if (picks_all(node)) return node.operands[0];
    }
    node.is_uniform = !is_input(node.kind);
    node.reads_x = node.kind == Kind::kX;
    for (const size_t operand : node.operands) {
      node.is_uniform = node.is_uniform && nodes_[operand].is_uniform;
      node.reads_x = node.reads_x || nodes_[operand].reads_x;
    }
    return store(std::move(node));
  }

  // The nodes that `result` needs.
  Program finish(size_t result) {
    std::vector<bool> is_needed(result + 1);
    is_needed[result] = true;
    for (size_t k = result + 1; k-- > 0;) {
      if (!is_needed[k]) continue;
      for (const size_t operand : nodes_[k].operands) is_needed[operand] = true;
    }
    Program kept;
    std::vector<size_t> places(result + 1);
    for (size_t k = 0; k <= result; ++k) {
      if (!is_needed[k]) continue;
      places[k] = kept.size();
      kept.push_back(std::move(nodes_[k]));
      for (size_t& operand : kept.back().operands) operand = places[operand];
    }
    return kept;
  }

 private:
  size_t width_of(const Node& node) const {
    const auto operand = [&](size_t k) -> const Node& { return nodes_[node.operands[k]]; };
    size_t widest = 1;
    for (const size_t k : node.operands) widest = std::max(widest, nodes_[k].width);
    switch (node.kind) {
      case Kind::kX:
      case Kind::kY:
      case Kind::kZ:
      case Kind::kU:
        require(node.data.size() == 1 && is_index(node.data[0], kMaxWidth));
        return static_cast<size_t>(node.data[0]);
      case Kind::kConstant:
      case Kind::kPick:
        return node.data.size();
      case Kind::kProduct:
        require(operand(1).is_uniform && operand(1).width % operand(0).width == 0);
        return operand(1).width / operand(0).width;
      case Kind::kFold:
        require(node.operation->arity == 2);
        return 1;
      case Kind::kSum:
      case Kind::kMean:
      case Kind::kDot:
        return 1;
      case Kind::kCurve:
        require(Curve::fits(node.data));
        return widest;
      default:
        return widest;
    }
  }

  size_t add_sum(const Node& node) {
    const size_t terms = node.operands[0];
    const size_t width = nodes_[terms].width;
    const double divisor = node.kind == Kind::kMean ? static_cast<double>(width) : 1;
    if (node.rounds_as_r) {
      const size_t weights = add_constant(std::vector<double>(width, 1 / divisor));
      Node sum{Kind::kProduct, nullptr, {terms, weights}, {divisor}};
      sum.rounds_as_r = true;
      return add(std::move(sum));
    }
    const size_t sum = add(fuse_sum(terms));
    if (divisor == 1) return sum;
    return add({Kind::kElementwise, find_elementwise("/"), {sum, add_constant({divisor})}, {}});
  }

  size_t add_constant(std::vector<double> row) {
    return add({Kind::kConstant, nullptr, {}, std::move(row)});
  }

  // A sum of products needs no matrix of them.
  Node fuse_sum(size_t terms) {
    const size_t width = nodes_[terms].width;
    if (nodes_[terms].kind == Kind::kElementwise && nodes_[terms].operation->name == "*") {
      size_t a = nodes_[terms].operands[0];
      size_t b = nodes_[terms].operands[1];
      if (nodes_[a].is_uniform) std::swap(a, b);
      if (nodes_[a].width == nodes_[b].width) {
        return {nodes_[b].is_uniform ? Kind::kProduct : Kind::kDot, nullptr, {a, b}, {}};
      }
    }
    return {Kind::kProduct, nullptr, {terms, add_constant(std::vector<double>(width, 1))}, {}};
  }

  // The node and the column of each column that a pick takes.
  std::vector<std::pair<size_t, size_t>> sources_of(const Node& pick) const {
    std::vector<size_t> starts{0};
    for (const size_t k : pick.operands) starts.push_back(starts.back() + nodes_[k].width);
    std::vector<std::pair<size_t, size_t>> sources;
    for (const double index : pick.data) {
      require(is_index(index, static_cast<double>(starts.back())));
      const auto column = static_cast<size_t>(index);
      const auto start = std::upper_bound(starts.begin(), starts.end(), column) - 1;
      sources.emplace_back(pick.operands[start - starts.begin()], column - *start);
    }
    return sources;
  }

  // So that a matrix that is filled column by column is copied once.
  void look_through_picks(Node& pick) const {
    auto sources = sources_of(pick);
    std::map<size_t, decltype(sources)> inner;
    for (const size_t k : pick.operands) {
      if (nodes_[k].kind == Kind::kPick) inner[k] = sources_of(nodes_[k]);
    }
    pick.operands.clear();
    pick.data.clear();
    std::map<size_t, size_t> starts;
    size_t end = 0;
    for (auto source : sources) {
      if (inner.count(source.first) > 0) source = inner[source.first][source.second];
      if (starts.emplace(source.first, end).second) {
        pick.operands.push_back(source.first);
        end += nodes_[source.first].width;
      }
      pick.data.push_back(static_cast<double>(starts[source.first] + source.second));
    }
  }

  bool picks_all(const Node& pick) const {
    if (pick.operands.size() != 1 || nodes_[pick.operands[0]].width != pick.width) return false;
    for (size_t j = 0; j < pick.width; ++j) {
      if (pick.data[j] != static_cast<double>(j)) return false;
    }
    return true;
  }

  size_t store(Node node) {
    const std::string_view name = node.operation != nullptr ? node.operation->name : "";
    const size_t hash = std::hash<std::string_view>()(bits_of(node));
    std::vector<size_t>& alike = index_[{node.kind, name, node.operands, hash}];
    for (const size_t k : alike) {
      if (bits_of(nodes_[k]) != bits_of(node)) continue;
      nodes_[k].rounds_as_r = nodes_[k].rounds_as_r || node.rounds_as_r;
      return k;
    }
    alike.push_back(nodes_.size());
    nodes_.push_back(std::move(node));
    return alike.back();
  }

  Program nodes_;
  std::map<std::tuple<Kind, std::string_view, std::vector<size_t>, size_t>, std::vector<size_t>>
      index_;
};

}  // namespace

Program simplify(const Program& program) {
  require(!program.empty());
  Builder builder;
  std::vector<size_t> places;
  for (Node& node : mark_tested_nodes(program)) {
    for (size_t& operand : node.operands) operand = places[operand];
    places.push_back(builder.add(std::move(node)));
  }
  return builder.finish(places.back());
}

}  // namespace treebsde::program

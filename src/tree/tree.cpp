#include "tree/tree.h"

#include <cmath>
#include <numeric>

#include "base/errors.h"

namespace treebsde::cart {

void predict(const Tree& tree, ConstView x, double* out) {
  std::vector<std::uint32_t> rows(x.rows);
  std::iota(rows.begin(), rows.end(), 0);
  route(tree, x, std::move(rows), [out](size_t row, double mean) { out[row] = mean; });
}

std::vector<size_t> level_order(const Tree& tree) {
  std::vector<size_t> order{0};
  order.reserve(tree.size());
  for (size_t next = 0; next < order.size(); ++next) {
    const Node& node = tree[order[next]];
    if (node.is_leaf()) continue;
    order.push_back(node.left);
    order.push_back(node.left + 1);
  }
  return order;
}

void PackedTrees::append(const Tree& tree) {
  for (const size_t index : level_order(tree)) {
    const Node& node = tree[index];
    feature.push_back(node.feature + 1);
    value.push_back(node.is_leaf() ? node.mean : node.threshold);
  }
}

void PackedTrees::append(const PackedTrees& more) {
  feature.insert(feature.end(), more.feature.begin(), more.feature.end());
  value.insert(value.end(), more.value.begin(), more.value.end());
}

std::vector<Tree> PackedTrees::unpack(size_t n_features) const {
  const auto require = [](bool holds) {
    if (!holds) throw Damaged("The stored trees are damaged. Fit them again.");
  };
  require(feature.size() == value.size());
  std::vector<Tree> trees;
  for (size_t at = 0; at < feature.size();) {
    Tree tree(1);
    for (size_t next = 0; next < tree.size(); ++next, ++at) {
      require(at < feature.size() && std::isfinite(value[at]));
      require(feature[at] >= 0 && static_cast<size_t>(feature[at]) <= n_features);
      Node& node = tree[next];
      node.feature = feature[at] - 1;
      (node.is_leaf() ? node.mean : node.threshold) = value[at];
      if (node.is_leaf()) continue;
      node.left = static_cast<std::uint32_t>(tree.size());
      tree.resize(tree.size() + 2);
    }
    trees.push_back(std::move(tree));
  }
  return trees;
}

}  // namespace treebsde::cart

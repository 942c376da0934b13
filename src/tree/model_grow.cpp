#include "tree/model_grow.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "tree/model_leaf_fitter.h"

namespace treebsde {
namespace {

constexpr size_t kChunkRows = 1984;
constexpr size_t kRowsPerTerm = 8;
constexpr int kMaxDepth = 12;

// Fitting one more coefficient to noise gains one noise variance and costs one on new rows. The
// third allows for the search and for noise of uneven size.
constexpr double kCostOfCoefficient = 3;

// Splits that remove less of the whole tree's error are not worth their time.
constexpr double kLeastGain = 1e-3;

// As a share of the targets' own spread.
constexpr double kNegligibleError = 3e-4;

struct Node {
  RowSet set;
  LeafFitter::Leaf leaf;
  std::vector<double> errors;
  LeafSplit split{0, 0};
  size_t left = 0;
};

struct Proposal {
  size_t parent;
  LeafSplit split{0, 0};
  std::vector<Node> children;  // none, or two
  double gain = 0;
};

class Grower {
 public:
  Grower(size_t n_features, ConstView inputs, ConstView targets, Team& team)
      : fitter_(n_features, inputs, targets),
        n_features_(n_features),
        inputs_(inputs),
        team_(&team),
        rows_(inputs.rows),
        min_leaf_size_(kRowsPerTerm * fitter_.n_terms()) {
    std::iota(rows_.begin(), rows_.end(), 0);
    nodes_.push_back(framed({rows_.data(), rows_.size()}));
    spreads_ = fitter_.spreads(nodes_[0].leaf);
    fit({nodes_.data()});
    for (const double error : nodes_[0].errors) weights_.push_back(error > 1e-280 ? 1 / error : 0);
  }

  void grow(size_t max_leaves) {
    size_t first_open = 0;
    for (int depth = 0; depth < kMaxDepth && n_leaves() < max_leaves; ++depth) {
      const double least_gain = kLeastGain * weighted(total_errors());
      std::vector<Proposal> proposals = propose(first_open, least_gain);
      if (proposals.empty()) return;
      first_open = nodes_.size();
      for (Proposal& proposal : proposals) {
        if (proposal.gain <= least_gain || n_leaves() == max_leaves) break;
        nodes_[proposal.parent].split = proposal.split;
        nodes_[proposal.parent].left = nodes_.size();
        for (Node& child : proposal.children) nodes_.push_back(std::move(child));
      }
    }
  }

  GrownTree finish() const {
    ModelTree::Nodes nodes;
    Matrix leaves(n_leaves(), nodes_[0].leaf.size());
    size_t row = 0;
    for (const Node& node : nodes_) {
      nodes.feature.push_back(static_cast<int>(node.split.feature));
      nodes.threshold.push_back(node.split.threshold);
      nodes.left.push_back(static_cast<int>(node.left));
      if (node.left != 0) continue;
      for (size_t c = 0; c < leaves.cols(); ++c) leaves(row, c) = node.leaf[c];
      ++row;
    }
    double log_error = kCostOfCoefficient * static_cast<double>(n_leaves() * fitter_.n_terms()) /
                       static_cast<double>(rows_.size());
    const std::vector<double> errors = total_errors();
    for (size_t j = 0; j < errors.size(); ++j) {
      log_error += std::log(errors[j] + kNegligibleError * spreads_[j] + 1e-280) /
                   static_cast<double>(errors.size());
    }
    return {ModelTree(n_features_, weights_.size(), std::move(nodes), std::move(leaves)),
            log_error};
  }

 private:
  size_t n_leaves() const { return (nodes_.size() + 1) / 2; }

  double weighted(const std::vector<double>& errors) const {
    return std::inner_product(errors.begin(), errors.end(), weights_.begin(), 0.0);
  }

  std::vector<double> total_errors() const {
    std::vector<double> total(weights_.size());
    for (const Node& node : nodes_) {
      for (size_t j = 0; node.left == 0 && j < total.size(); ++j) total[j] += node.errors[j];
    }
    return total;
  }

  Node framed(RowSet set) const { return {set, fitter_.frame(set), {}}; }

  // The splits of the nodes from `first_open` on, best first.
  std::vector<Proposal> propose(size_t first_open, double least_gain) {
    std::vector<Proposal> proposals;
    for (size_t index = first_open; index < nodes_.size(); ++index) {
      const Node& node = nodes_[index];
      if (node.set.size >= 2 * min_leaf_size_ && weighted(node.errors) > least_gain) {
        proposals.push_back({index, {0, 0}, {}, 0});
      }
    }
    team_->for_each(proposals.size(), [&](size_t i, size_t /*thread*/) { divide(proposals[i]); });
    std::vector<Node*> children;
    for (Proposal& proposal : proposals) {
      for (Node& child : proposal.children) children.push_back(&child);
    }
    fit(children);
    for (Proposal& proposal : proposals) proposal.gain = gain_of(proposal);
    std::stable_sort(proposals.begin(), proposals.end(),
                     [](const Proposal& a, const Proposal& b) { return a.gain > b.gain; });
    return proposals;
  }

  void divide(Proposal& proposal) const {
    const Node& parent = nodes_[proposal.parent];
    const RowSet set = parent.set;
    const auto split = fitter_.propose_split(parent.leaf, set, min_leaf_size_, weights_);
    if (!split) return;
    // Stable, so that the first rows of each child stay a random sample of it.
    const double* feature = inputs_.col(split->feature);
    std::vector<std::uint32_t> right(set.size);
    size_t n_left = 0;
    for (size_t i = 0; i < set.size; ++i) {
      const std::uint32_t row = set.rows[i];
      set.rows[n_left] = right[i - n_left] = row;
      n_left += static_cast<size_t>(feature[row] <= split->threshold);
    }
    std::copy_n(right.begin(), set.size - n_left, set.rows + n_left);
    if (2 * std::min(n_left, set.size - n_left) < min_leaf_size_) return;
    proposal.split = *split;
    proposal.children = {framed(set.slice(0, n_left)), framed(set.slice(n_left, set.size))};
  }

  double gain_of(const Proposal& proposal) const {
    if (proposal.children.empty()) return 0;
    double gain = weighted(nodes_[proposal.parent].errors);
    const auto n_terms = static_cast<double>(fitter_.n_terms());
    for (const Node& child : proposal.children) {
      const double spare_rows = static_cast<double>(child.set.size) - n_terms;
      gain -= weighted(child.errors) * (1 + 0.5 * kCostOfCoefficient * n_terms / spare_rows);
    }
    return gain > 0 ? gain : 0;
  }

  void fit(const std::vector<Node*>& nodes) const {
    std::vector<std::pair<const Node*, RowSet>> chunks;
    std::vector<size_t> first_chunk;
    for (const Node* node : nodes) {
      first_chunk.push_back(chunks.size());
      for (size_t first = 0; first < node->set.size; first += kChunkRows) {
        chunks.emplace_back(node, node->set.slice(first, kChunkRows));
      }
    }
    first_chunk.push_back(chunks.size());
    std::vector<Matrix> grams(chunks.size());
    team_->for_each(chunks.size(), [&](size_t i, size_t /*thread*/) {
      grams[i] = fitter_.gram(chunks[i].first->leaf, chunks[i].second);
    });
    team_->for_each(nodes.size(), [&](size_t i, size_t /*thread*/) {
      Matrix& total = grams[first_chunk[i]];
      for (size_t chunk = first_chunk[i] + 1; chunk < first_chunk[i + 1]; ++chunk) {
        for (size_t e = 0; e < total.size(); ++e) total.data()[e] += grams[chunk].data()[e];
      }
      nodes[i]->errors = fitter_.solve(total, nodes[i]->leaf);
    });
  }

  LeafFitter fitter_;
  size_t n_features_;
  ConstView inputs_;
  Team* team_;
  std::vector<std::uint32_t> rows_;
  size_t min_leaf_size_;
  std::vector<Node> nodes_;
  std::vector<double> spreads_;
  std::vector<double> weights_;
};

}  // namespace

GrownTree grow_model_tree(size_t n_features, ConstView inputs, ConstView targets, size_t max_leaves,
                          Team& team) {
  Grower grower(n_features, inputs, targets, team);
  grower.grow(max_leaves);
  return grower.finish();
}

}  // namespace treebsde

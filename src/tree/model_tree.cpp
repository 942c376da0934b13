#include "tree/model_tree.h"

#include <utility>

#include "base/errors.h"
#include "base/fast_math.h"
#include "base/simd.h"

namespace treebsde {

ModelTree::ModelTree(size_t n_features, size_t n_outputs, Nodes nodes, Matrix leaves)
    : inputs_{n_features},
      n_outputs_(n_outputs),
      terms_(leaf_terms(inputs_)),
      nodes_(std::move(nodes)),
      leaves_(std::move(leaves)) {
  const auto require = [](bool holds) {
    if (!holds) throw Damaged("The solution is damaged: one of its trees is malformed.");
  };
  const size_t n_nodes = nodes_.left.size();
  require(n_nodes > 0 && nodes_.feature.size() == n_nodes && nodes_.threshold.size() == n_nodes);
  int n_leaves = 0;
  for (size_t node = 0; node < n_nodes; ++node) {
    const auto left = static_cast<size_t>(nodes_.left[node]);
    leaf_of_node_.push_back(left == 0 ? n_leaves++ : 0);
    if (left == 0) continue;
    require(left > node && left < n_nodes - 1);
    require(static_cast<size_t>(nodes_.feature[node]) < n_features);
  }
  require(leaves_.rows() == static_cast<size_t>(n_leaves));
  require(leaves_.cols() == LeafLayout{n_features, terms_.size()}.width(n_outputs));
}

// Offering every split to every row vectorises, and on trees this small it beats walking down.
void ModelTree::find_leaves(ConstView inputs, TreePrediction& out) const {
  out.nodes.assign(inputs.rows, 1, 0);
  out.leaves.resize(inputs.rows);
  simd::run([&, rows = inputs.rows, at = out.nodes.data()] {
    for (size_t node = 0; node < nodes_.left.size(); ++node) {
      if (nodes_.left[node] == 0) continue;
      simd::loop(
          rows, [=, here = static_cast<double>(node), value = inputs.col(nodes_.feature[node]),
                 threshold = nodes_.threshold[node], left = static_cast<double>(nodes_.left[node]),
                 right = nodes_.left[node] + 1.0](size_t i) {
            at[i] =
                fast::select(at[i] == here, fast::select(value[i] > threshold, right, left), at[i]);
          });
    }
    simd::loop(rows, [=, leaf = out.leaves.data(), leaf_of = leaf_of_node_.data()](size_t i) {
      leaf[i] = leaf_of[static_cast<int>(at[i])];
    });
  });
}

void ModelTree::predict(ConstView inputs, TreePrediction& out) const {
  const size_t rows = inputs.rows;
  const size_t n_features = inputs_.n_features;
  const LeafLayout layout{n_features, terms_.size()};
  const bool has_noise = inputs.cols == inputs_.width();
  find_leaves(inputs, out);
  out.factors.assign(rows, n_features + 1, 1);
  out.is_inside.assign(rows, 1, 1);
  out.level.assign(rows, n_outputs_, 0);
  out.slopes.assign(rows, n_outputs_ * n_features, 0);
  out.martingale.assign(rows, n_outputs_, 0);

  simd::run([&, rows, leaf = out.leaves.data(), is_inside = out.is_inside.data()] {
    for (size_t k = 0; k < n_features; ++k) {
      simd::loop(
          rows, [=, u = out.factors.col(k + 1), value = inputs.col(k),
                 centre = leaves_.col(LeafLayout::centre(k)), low = leaves_.col(LeafLayout::low(k)),
                 high = leaves_.col(LeafLayout::high(k))](size_t i) {
            const double held = fast::clamp(value[i], low[leaf[i]], high[leaf[i]]);
            u[i] = held - centre[leaf[i]];
            is_inside[i] = fast::select(held == value[i], is_inside[i], 0);
          });
    }
    for (size_t j = 0; j < n_outputs_; ++j) {
      double* level = out.level.col(j);
      double* martingale = out.martingale.col(j);
      for (size_t p = 0; p < terms_.size(); ++p) {
        const LeafTerm term = terms_[p];
        const double* factor = out.factors.col(term.factor);
        const auto add = [&, weight = leaves_.col(layout.coefficient(j, p))](const double* partner,
                                                                             double* total) {
          simd::loop(rows, [=](size_t i) { total[i] += weight[leaf[i]] * factor[i] * partner[i]; });
        };
        if (term.role == LeafTerm::Role::kLevel) {
          add(out.factors.col(term.partner), level);
        } else if (term.role == LeafTerm::Role::kSlope) {
          add(out.factors.col(0), out.slopes.col(j + n_outputs_ * term.partner));
        } else if (has_noise) {
          add(inputs.col(term.partner), martingale);
        }
      }
      // Controls grow with the square of the diffusion, so past its rows a leaf does without them.
      simd::loop(rows, [=](size_t i) { martingale[i] *= is_inside[i]; });
      for (size_t k = 0; has_noise && k < n_features; ++k) {
        simd::loop(rows, [=, slope = out.slopes.col(j + n_outputs_ * k),
                          noise = inputs.col(inputs_.noise(k))](size_t i) {
          martingale[i] += slope[i] * noise[i];
        });
      }
      simd::loop(rows, [=, low = leaves_.col(layout.level_low(j)),
                        high = leaves_.col(layout.level_high(j))](size_t i) {
        level[i] = fast::clamp(level[i], low[leaf[i]], high[leaf[i]]);
      });
    }
  });
}

}  // namespace treebsde

// The multilevel Picard method of E, Hutzenthaler, Jentzen and Kruse (2019),
// doi:10.1007/s10915-018-00903-0.
//
// Iterate k at (t, x) is a sum of independent sample means: one of the terminal value and, for each
// level l < k, one of the time integral of f(iterate l) - f(iterate l - 1). Iterate 0 has the
// terminal term alone. Z is each term times a score of the path's noise.
#pragma once

#include <cstdint>
#include <vector>

#include "base/team.h"
#include "scheme/problem.h"

namespace treebsde {

struct PicardPlan {
  // How to integrate one level's difference of drivers. Nodes and weights are for (0, 1).
  struct Rule {
    size_t n_samples;
    std::vector<double> nodes;
    std::vector<double> weights;
  };

  std::vector<size_t> terminal_samples;  // for iterates 0, ..., depth - 1
  std::vector<Rule> rules;               // rules[k - l - 1] serves level l of iterate k
  double longest_step = 0;               // of a forward process that has no exact step

  size_t depth() const { return rules.size(); }
};

// Some samples of one term of the last iterate at (0, x0). Tasks that name the same `paths` follow
// the same paths, so that a costly sample's nodes can go to different threads.
struct PicardTask {
  size_t level;  // depth() stands for the terminal term
  size_t n_samples;
  size_t first_node;
  size_t end_node;
  std::uint64_t paths;
};

// One column a task: the sums of its samples of (Y, Z), then their sums of squared deviations.
Matrix run_picard(const Problem& problem, const PicardPlan& plan,
                  const std::vector<PicardTask>& tasks, std::uint64_t seed, Team& team);

}  // namespace treebsde

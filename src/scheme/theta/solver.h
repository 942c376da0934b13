// The theta scheme's passes over groups of paths.
#pragma once

#include <array>
#include <vector>

#include "scheme/theta/group.h"

namespace treebsde::theta {

struct GroupPlan {
  std::uint64_t id;
  size_t n_paths;
};

// What predictions need from one time of the grid.
struct Snapshot {
  cart::PackedTrees trees;           // for each group, those of Y and then those of Z
  std::vector<double> lower, upper;  // the box that the paths lay in

  void cover(ConstView x);
  void merge(const Snapshot& other);
};

class Solver {
 public:
  Solver(const Problem& problem, const Scheme& scheme, Team& team)
      : problem_(problem), scheme_(scheme), team_(team), growers_(team.size()) {}

  // Column g is Group::summarise() of group g. Fills `kept` by time, unless it is null.
  Matrix solve(const std::vector<GroupPlan>& plans, const StoppingRule& rule,
               std::vector<Snapshot>* kept);

  // The leaf sizes for Y and for Z, cross-validated on the first step back.
  std::array<size_t, 2> choose_leaf_sizes(GroupPlan plan);

  // The rule has foresight on the paths that it is fitted to, so they must serve for nothing else.
  StoppingRule learn_to_stop(GroupPlan plan, size_t min_leaf);

 private:
  void solve_group(Group& group, GroupPlan plan, const StoppingRule& rule,
                   std::vector<Snapshot>* kept) const;

  const Problem& problem_;
  const Scheme& scheme_;
  Team& team_;
  std::vector<cart::Grower> growers_;
};

}  // namespace treebsde::theta

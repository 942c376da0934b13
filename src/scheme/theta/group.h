// One group of paths on its way from the horizon back to the start.
#pragma once

#include <vector>

#include "paths/paths.h"
#include "random/centred_noise.h"
#include "scheme/theta/step.h"

namespace treebsde::theta {

class Group {
 public:
  // `growers` has one element for each thread of the team.
  Group(const Problem& problem, const Scheme& scheme, Team& team,
        std::vector<cart::Grower>& growers);
  Group(const Group&) = delete;
  Group& operator=(const Group&) = delete;

  // Draws the paths that belong to `id`, and sets their terminal values.
  void start(std::uint64_t id, size_t n_paths);

  // Goes one time back, where values() are the responses. Returns false on reaching the start.
  bool step_back();

  // Replaces the responses by Y and Z. Appends the trees to `kept`, unless that is null.
  void regress(cart::PackedTrees* kept);

  // On an exercise date, after regress(): fits the rule to these paths, or follows one.
  std::vector<cart::Tree> learn_to_stop(size_t min_leaf);
  void stop(const std::vector<cart::Tree>& rule);

  // At the start: the mean of each response; what noise in Z has added to each component of Y,
  // which only the first group measures; and 1 if some Picard iteration did not converge.
  void summarise(double* out) const;

  size_t node() const { return paths_->node(); }
  double t() const { return scheme_.times[node()]; }
  ConstView x() const { return paths_->x(); }
  View y() { return values_.view().columns(0, problem_.m()); }
  View z() { return values_.view().columns(problem_.m(), values_.cols() - problem_.m()); }
  const cart::Predictors& sort_predictors(bool with_obstacle = false);

 private:
  void fit(size_t column, cart::Grower& grower, cart::PackedTrees* kept);
  void measure_noise_bias();
  void accrue(View value, double duration);

  const Problem& problem_;
  const Scheme& scheme_;
  Team& team_;
  std::vector<cart::Grower>& growers_;
  PseudoRandomNoise plain_noise_;
  CentredNoise centred_noise_{plain_noise_};
  std::unique_ptr<Paths> paths_;
  ImplicitStep implicit_;
  cart::Predictors predictors_;
  cart::Folds folds_;
  Matrix predictor_storage_;
  Matrix values_;  // Y, then Z
  bool has_converged_ = true;
  bool measures_noise_ = false;
  Matrix z_responses_;
  std::vector<double> noise_bias_;

  // With an obstacle: what each path itself earns from here on. Leaves mix paths, so the mean of Y
  // is not the value of any stopping rule, but the mean of this is.
  Matrix earned_;
};

}  // namespace treebsde::theta

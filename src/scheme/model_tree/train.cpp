#include "scheme/model_tree/train.h"

#include <cmath>
#include <numeric>

#include "base/simd.h"
#include "paths/paths.h"
#include "scheme/model_tree/features/profile_solver.h"
#include "scheme/model_tree/features/selection.h"
#include "scheme/model_tree/sweep.h"
#include "tree/model_grow.h"
#include "tree/predictors.h"

namespace treebsde::model_tree {
namespace {

constexpr size_t kSelectionPaths = 4096;
constexpr size_t kSelectionRounds = 3;
constexpr size_t kRegionPaths = 2048;

// How far past the paths the visited region reaches, as a share of their distance from the mean.
constexpr double kRegionMargin = 0.35;

// Noise from far ahead hides the signal of this step, so it fades over this share of the steps.
constexpr double kMemory = 0.3;

struct Block {
  PseudoRandomNoise noise;
  std::unique_ptr<Paths> paths;
  Sweep sweep;
  JumpStep jumps;
};

struct Workspace {
  NodeFit fit;
  Newton newton;
  JumpControl jump_control;
};

bool is_nonnegative(ConstView values) {
  return *std::min_element(values.data, values.data + values.size()) >= 0;
}

class Trainer {
 public:
  Trainer(const Problem& problem, const TrainingPlan& plan, Team& team)
      : problem_(&problem),
        team_(&team),
        max_leaves_(plan.max_leaves),
        rows_(plan.block_size),
        model_{plan.times, plan.drift_shift, std::vector<FittedStep>(plan.times.size() - 1)},
        earlier_(plan.earlier),
        candidates_(earlier_ != nullptr
                        ? Candidates()
                        : propose_features(problem, plan.times, plan.drift_shift, plan.seed)),
        chosen_(candidates_.n_required),
        blocks_(blocks_for(plan.n_paths)),
        workspaces_(team.size(), {NodeFit(problem, model_), {}, JumpControl(problem, model_)}) {
    if (earlier_ != nullptr) inherit_features();
    std::iota(chosen_.begin(), chosen_.end(), 0);
    team.for_each(blocks_.size(), [&](size_t index, size_t /*thread*/) {
      Block& block = blocks_[index];
      block.noise.restart({plan.seed, Purpose::kTraining, index});
      block.paths = make_paths(problem.dynamics(plan.drift_shift), plan.times);
      block.paths->start(block.noise, rows_);
      block.sweep.start(problem, block.paths->x());
    });
    is_nonnegative_ = problem.choice() != nullptr &&
                      std::all_of(blocks_.begin(), blocks_.end(),
                                  [](auto& b) { return is_nonnegative(b.sweep.value()); });
  }

  Model run() {
    const size_t n_steps = model_.steps.size();
    const size_t selection_gap = n_steps / kSelectionRounds + 1;
    const double damping = std::exp(-1 / (kMemory * static_cast<double>(n_steps)));
    for (size_t step = n_steps; step-- > 0;) {
      for_each_block(blocks_.size(), [&](Block& block, size_t /*row*/, Workspace& work) {
        block.paths->step_back();
        block.sweep.cross_boundary(block.paths->exits());
        if (has_jumps()) work.jump_control.compute(step, *block.paths, block.jumps);
      });
      if ((n_steps - 1 - step) % selection_gap == 0) choose_features(step);
      fit_step(step);
      if (step == 0) break;
      for_each_block(blocks_.size(), [&](Block& block, size_t /*row*/, Workspace& work) {
        work.fit.complete(step, *block.paths, &block.jumps);
        block.sweep.step_back(work.fit, work.newton);
        block.sweep.damp(work.fit, damping);
      });
    }
    return std::move(model_);
  }

 private:
  bool has_jumps() const { return problem_->forward->jumps() != nullptr; }
  size_t blocks_for(size_t n_paths) const { return (n_paths + rows_ - 1) / rows_; }

  template <class Visit>
  void for_each_block(size_t n_blocks, Visit visit) {
    team_->for_each(n_blocks, [&](size_t index, size_t thread) {
      visit(blocks_[index], index * rows_, workspaces_[thread]);
    });
  }

  // Fills inputs_ and targets_ from the first blocks.
  void gather(const FeatureSet& features, size_t step, size_t n_blocks) {
    inputs_.resize(n_blocks * rows_, InputLayout{features.size()}.width());
    targets_.resize(inputs_.rows(), n_outputs(*problem_));
    for_each_block(n_blocks, [&](Block& block, size_t row, Workspace& work) {
      FeatureMap& map = work.fit.feature_map();
      map.compute(features, model_.times[step], block.paths->x(), model_.dt(step),
                  block.paths->dw());
      const Exits* exits = block.paths->exits();
      if (exits != nullptr && exits->is_split()) map.stop_noises(*exits);
      for (size_t c = 0; c < inputs_.cols(); ++c) {
        std::copy_n(map.inputs().col(c), rows_, inputs_.col(c) + row);
      }
      block.sweep.write_target(model_.dt(step), targets_, row);
      if (has_jumps()) add_jump_targets(block.jumps, row);
    });
  }

  void add_jump_targets(const JumpStep& jumps, size_t row) {
    const size_t m = problem_->m();
    for (size_t j = 0; j < m; ++j) {
      for (size_t i = 0; i < rows_; ++i) targets_(row + i, j) -= jumps.martingale(i, j);
      if (problem_->has_jump_term)
        std::copy_n(jumps.mean_u.col(j), rows_, targets_.col(m + j) + row);
    }
  }

  // A profile is solved again on this grid.
  void inherit_features() {
    inherited_ = earlier_->steps.front().features;
    for (SharedFeature& feature : inherited_) {
      if (!feature->is_profile() || earlier_->times == model_.times) continue;
      if (auto solved = solve_profile(*problem_, *feature, model_.times)) feature = solved;
    }
  }

  void choose_features(size_t step) {
    if (chosen_.size() == std::min(candidates_.features.size(), kMaxFeatures)) return;
    gather(candidates_.features, step,
           std::min((blocks_.size() + 1) / 2, blocks_for(kSelectionPaths)));
    select_features(candidates_, inputs_, targets_, chosen_, *team_);
  }

  void fit_step(size_t step) {
    FittedStep& fitted = model_.steps[step];
    for (const size_t index : chosen_) fitted.features.push_back(candidates_.features[index]);
    if (earlier_ != nullptr) {
      fitted.features = inherited_;
      fitted.features.resize(
          earlier_->steps[earlier_->step_at(model_.times[step])].features.size());
    }
    gather(fitted.features, step, blocks_.size());
    fitted.tree =
        grow_model_tree(fitted.features.size(), inputs_, targets_, max_leaves_, *team_).tree;
    fitted.region = visited_region();
    is_nonnegative_ = is_nonnegative_ && keeps_zero_afloat(model_.times[step]);
    fitted.is_nonnegative = is_nonnegative_;
  }

  // By the comparison principle, Y stays at or above zero while f(t, x, 0, 0) and the events
  // keep it there.
  bool keeps_zero_afloat(double t) const {
    Matrix zeros;
    zeros.assign(rows_, problem_->m() * problem_->d(), 0);
    Matrix f(rows_, problem_->m());
    problem_->driver(t, blocks_[0].paths->x(), zeros.view().columns(0, f.cols()), zeros, f);
    Settlement events;
    events.prepare(problem_->events, t, blocks_[0].paths->x_before(), f);
    const auto pays_less = [](const Block& block) {
      return block.paths->exits() != nullptr && !is_nonnegative(block.paths->exits()->paid);
    };
    return is_nonnegative(f) && events.keeps_sign() &&
           std::none_of(blocks_.begin(), blocks_.end(), pays_less);
  }

  Matrix visited_region() const {
    const size_t n_blocks = std::min(blocks_.size(), blocks_for(kRegionPaths));
    Matrix region(problem_->n(), 2);
    team_->for_each(problem_->n(), [&](size_t j, size_t /*thread*/) {
      double low = HUGE_VAL;
      double high = -HUGE_VAL;
      double mean = 0;
      for (size_t index = 0; index < n_blocks; ++index) {
        const double* x = blocks_[index].paths->x().col(j);
        const auto [least, greatest] = cart::find_range(x, rows_);
        low = std::min(low, least);
        high = std::max(high, greatest);
        mean += simd::sum(rows_, [x](size_t i) { return x[i]; });
      }
      mean = std::clamp(mean / static_cast<double>(n_blocks * rows_), low, high);
      region(j, 0) = low - kRegionMargin * (mean - low);
      region(j, 1) = high + kRegionMargin * (high - mean);
    });
    return region;
  }

  const Problem* problem_;
  Team* team_;
  size_t max_leaves_;
  size_t rows_;
  Model model_;
  const Model* earlier_;
  FeatureSet inherited_;
  Candidates candidates_;
  std::vector<size_t> chosen_;
  std::vector<Block> blocks_;
  std::vector<Workspace> workspaces_;
  bool is_nonnegative_ = false;
  Matrix inputs_;
  Matrix targets_;
};

}  // namespace

Model train(const Problem& problem, const TrainingPlan& plan, Team& team) {
  return Trainer(problem, plan, team).run();
}

}  // namespace treebsde::model_tree

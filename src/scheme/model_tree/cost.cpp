#include "scheme/model_tree/cost.h"

#include "scheme/model_tree/features/selection.h"

namespace treebsde::model_tree {

namespace {

// For each coordinate, of multiplying by the diffusion matrix.
double mixing_work(const Problem& problem) {
  Diffusion b;
  problem.forward->diffusion(problem.start, {problem.forward->x0().data(), 1, problem.n()}, b);
  return b.work();
}

}  // namespace

Cost estimate_cost(const Problem& problem, const Model& model) {
  const Process& forward = *problem.forward;
  const auto width = static_cast<double>(problem.width());
  const double mixing = width * mixing_work(problem);
  std::vector<FeatureSet> sets;
  for (const FittedStep& fitted : model.steps) sets.push_back(fitted.features);
  if (sets.empty()) sets.push_back({std::make_shared<const Feature>()});
  double step = 0;
  for (const FeatureSet& set : sets) {
    step +=
        step_work(set, problem.width(), problem.m()) + mixing * static_cast<double>(set.size() + 2);
  }
  step /= static_cast<double>(sets.size());
  // Without a closed form, the coarse grids need states and fits of their own.
  if (!forward.has_closed_form()) step *= forward.order() == StepOrder::kFirst ? 1.8 : 1.6;
  if (problem.choice() != nullptr) step *= 1.25;

  const auto k = static_cast<double>(sets.front().size());
  const double tree = 120 + 12 * (2 * k * k + 4 * k + 1);
  const double move = width * (forward.has_closed_form() ? 4 : 12) + mixing;
  return {move + (problem.driver.traits().reads_x ? 8 : 1), 10 + 2 * width, step, 1.6 * step + tree,
          problem.n() > 1 ? 4e4 + 400 * width : 0};
}

}  // namespace treebsde::model_tree

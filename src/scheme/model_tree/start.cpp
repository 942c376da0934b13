#include "scheme/model_tree/start.h"

#include "event/layers.h"
#include "scheme/model_tree/node_fit.h"

namespace treebsde::model_tree {

Start model_start(const Problem& problem, const Model& model) {
  const ConstView x0{problem.forward->x0().data(), 1, problem.n()};
  NodeFit fit(problem, model);
  Matrix moved;
  const ConstView x = state_after(problem.events, problem.start, x0, moved);
  fit.complete(0, x, {}, x0);
  Start start{Matrix(fit.y_before().columns(0, problem.own_m())), {}};
  take_layer(fit.z(), problem.m(), problem.own_m(), 0, start.z);
  return start;
}

std::vector<bool> idle_motions(const Problem& problem) {
  Matrix moved;
  const ConstView x = state_after(problem.events, problem.start,
                                  {problem.forward->x0().data(), 1, problem.n()}, moved);
  Diffusion diffusion;
  problem.forward->diffusion(problem.start, x, diffusion);
  Matrix any_gradient(1, problem.n());
  Stream({0, Purpose::kProbing, 0}).fill_normal(any_gradient.data(), any_gradient.size());
  Matrix z(1, problem.d());
  diffusion.gradient_times(any_gradient, z);
  std::vector<bool> is_idle(z.cols());
  for (size_t l = 0; l < z.cols(); ++l) is_idle[l] = z(0, l) == 0;
  return is_idle;
}

}  // namespace treebsde::model_tree

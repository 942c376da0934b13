// Sends paths where the value is. They are driven by dW + c dt, where c(t, x) is the driver's slope
// in Z at the guide's Y and Z, and the driver is f - Z c. By Girsanov's theorem that is exact for
// any c, and the better the guide, the less the new driver depends on Z. Y is one number.
#pragma once

#include "scheme/model_tree/guide/guided_process.h"

namespace treebsde::model_tree {

// The guide's problem has the process and the driver that were posed. At a strength s below 1, the
// driver is f(0) + (f(s Z) - f(0)) / s, which has s times the curvature in Z. A sweep reads its
// tangent at the guide's Z: a step of policy iteration, which cannot blow up.
std::shared_ptr<const Process> steer(Guide guide);

}  // namespace treebsde::model_tree

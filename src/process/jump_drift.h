// The drift that a process's jumps add on average.
#pragma once

#include "process/process.h"

namespace treebsde {

// The intensity times the mean change of each coordinate in a jump, as paths x n. For a jump that
// does not know its mean, each path has an unbiased estimate of its own.
Matrix jump_drift(const Process& process, double t, ConstView x);

}  // namespace treebsde

// Drivers that are made from other drivers.
#pragma once

#include <vector>

#include "function/function.h"

namespace treebsde {

// A driver of a scalar Y, applied to each component of Y and its own row of Z.
Function for_each_component(const Function& driver);

// The driver at Z + (Z . from) onto, for each component's row of Z. Both have length d.
Function with_sheared_z(const Function& driver, std::vector<double> from, std::vector<double> onto);

// A driver that reads the jump term u, as one that gets it in m further columns of Z. They hold
// u / sqrt(intensity), the Z of the standardised count of jumps. Without them u is zero.
Function with_jump_term(const Function& driver, size_t d, double intensity);

}  // namespace treebsde

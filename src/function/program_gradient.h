// The gradient in x of a program, by one pass back through its nodes.
#pragma once

#include "function/program_machine.h"

namespace treebsde::program {

// For a program that has a gradient, and a layout that keeps all values. `values` is paths x 1 and
// `gradient` is paths x n.
void find_gradient(const Program& program, const Layout& layout, const Arguments& at, View values,
                   View gradient);

}  // namespace treebsde::program
